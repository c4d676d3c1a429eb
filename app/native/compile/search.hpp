// The top-down search whose trace is the diagram. A subclass propagates, finds components and chooses variables.
#pragma once

#include "base/assertions.hpp"
#include "compile/order.hpp"
#include "compile/shared_state.hpp"
#include "sat/solver.hpp"

namespace inc {

// A piece of the search tree: the function of `vars` that the formula leaves under the assumed literals. No open clause
// may link them to other variables. The numbers are those of a search, which follow its decision order.
struct Task {
  std::vector<Lit> assumed;
  std::vector<Var> vars;
  double share = 1;  // of the whole tree
};

class Search {
 public:
  Search(const Search&) = delete;
  virtual ~Search() = default;

  Task whole_formula() const;
  // The search must be idle.
  void start(Task task);
  bool is_idle() const { return frames_.empty(); }
  // Works for about `budget` ticks. Returns the task's node when it is done, or else `none`; it can then be resumed.
  Node run(uint64_t budget);
  // Gives up the largest branch that has not been started, if there is one. `placeholder` is set to the node that
  // stands for it in this search's result.
  std::optional<Task> give_away(Node& placeholder);

  virtual uint64_t ticks() const = 0;
  // An estimate of the share of the whole tree that is left of the task. It assumes that both branches of a decision
  // cost the same.
  double remaining_share() const;
  // Adds what has happened since the last report.
  void report_counters(Figures& figures);

 protected:
  // A component that is being compiled. The numbers are positions in `parts_` and `conjuncts_`, where the entries of
  // this frame begin.
  struct Frame {
    Component component;
    Lit decision;
    uint32_t first_part, next_part;
    uint32_t first_conjunct, second_branch = none;  // `second_branch` is `none` during the first branch
    uint32_t mark = 0;                              // the subclass's own position, to which it goes back
    Answer answer = Answer::unknown;                // for the current branch, as far as it has been searched
    bool has_first_branch = false;
    Node placeholder = none;     // for the second branch, if that was given away
    bool is_incomplete = false;  // whether a placeholder is in it or below it
  };
  struct Candidate {
    float score;
    Var var;
    auto operator<=>(const Candidate&) const = default;
  };
  struct Counters {
    uint64_t decisions = 0, cache_hits = 0, look_aheads = 0, repairs = 0, solves = 0, conflicts = 0;
  };

  Search(SharedState& shared, const DecisionOrder& order);

  // The literal of the first branch, or `none` if the component is known to compile to true.
  virtual Lit choose(Component& component) = 0;
  // Assigns a literal, or the task's literals if that is `none`, and puts the parts and conjuncts on the stacks. An
  // answer of `unknown` leads to calls of `solve_branch`, until that gives another.
  virtual Answer enter_branch(Frame& frame, Lit lit) = 0;
  virtual Answer solve_branch(Frame& frame) { return frame.answer; }
  // Follows every `enter_branch`, whatever its answer was.
  virtual void leave_branch(const Frame& frame) = 0;
  // The literals that are true in the current branch of a frame, with those of the frames above it.
  virtual std::vector<Lit> list_assigned(size_t depth) = 0;

  void add_implied(const Frame& frame, Lit lit) {
    if (projected_[var_of(lit)] && var_of(lit) != var_of(frame.decision))
      conjuncts_.push_back(literal_node(make_lit(problem_vars_[var_of(lit)], is_negative(lit))));
  }
  void add_free(Var var) { shared_.builder.append(conjuncts_, shared_.free_nodes[problem_vars_[var]]); }
  // Replaces the frame's parts that are in the cache by their nodes. Returns false if one has no solution.
  bool look_up_parts(const Frame& frame);
  // Takes the parts and conjuncts of the current branch off the stacks.
  void clear_branch(Frame& frame);

  SharedState& shared_;
  // A search numbers the variables in its decision order. The vectors below are indexed by that number.
  std::vector<Var> problem_vars_;
  std::vector<uint32_t> depth_;
  std::vector<uint8_t> projected_, decidable_;
  Cnf cnf_;

  Task task_;
  std::vector<Frame> frames_;  // the first stands for the task, and has no decision
  std::vector<Component> parts_;
  std::vector<Candidate> candidates_;
  double max_vars_without_look_ahead_ =
      shared_.controls.threshold(Technique::look_ahead, tuning::max_vars_without_look_ahead);
  Counters unreported_;

 private:
  void enter_component(Component component);
  void finish_branch(Frame& frame);
  void finish_component(Node node);
  void skip_finished();
  template <class Visit>
  void for_each_frame_share(Visit visit) const;
  std::vector<Var> find_component(Var start, std::span<const Lit> assigned);

  bool uses_cache_ = shared_.controls.is_on(Technique::cache);
  std::vector<Node> conjuncts_;
  Lists<uint32_t> occurrences_;  // made when a branch is first given away
  uint64_t components_ = 0, reported_ticks_ = 0;
};

}  // namespace inc
