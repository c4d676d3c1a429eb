// The top-down search whose trace is the diagram.
#pragma once

#include <memory>

#include "base/assertions.hpp"
#include "compile/cache.hpp"
#include "compile/order.hpp"
#include "diagram/builder.hpp"
#include "sat/solver.hpp"
#include "simplify/simplify.hpp"

namespace inc {

enum class Branching {
  fixed,      // the first variable in the order
  separator,  // the best-scoring variable of the first separator
  scored,     // the best-scoring variable of all, with a small penalty for depth
};

// What the searches of one compile share. Each search can use the components that another has finished.
struct SharedState {
  SharedState(const Problem& input, std::vector<bool> may_decide, Monitor& progress_monitor,
              const Controls& compile_controls = {});

  const Problem& problem;
  std::vector<bool> decidable;  // projected, or defined by the projected variables
  Monitor& monitor;
  Controls controls;
  Cache cache;
  Builder builder;               // over the problem's variables
  std::vector<Node> free_nodes;  // per variable, its node when it is free
  const char* finisher = "";     // the phase in which a search has reached the root
};

// The diagram over the input's variables, from the root that a search has returned.
Diagram finish_search(SharedState& shared, Node root);

class Search {
 public:
  Search(SharedState& shared, const DecisionOrder& order, Branching branching);
  // A search along a decomposition, which the report shows as the given phase.
  static std::unique_ptr<Search> start(SharedState& shared, const Decomposition& decomposition, Branching branching,
                                       const char* phase);

  // Works for about `budget` ticks. Returns the root when done, or else `none`; it can then be resumed.
  Node run(uint64_t budget) { return run_as(phase_, budget); }
  // The same, but the report shows the work as another phase.
  Node run_as(const char* phase, uint64_t budget);
  uint64_t ticks() const { return solver_.ticks + splitter_.ticks; }
  // An estimate of the fraction of the search tree that is finished. It assumes that both branches of a decision
  // cost the same.
  double fraction() const;
  // Assumes that the search keeps the pace it has had so far.
  double estimate_remaining_ticks() const;

 private:
  Search(SharedState& shared, const DecisionOrder& order, Branching branching, const Cnf& renumbered);

  // A component that is being compiled. The numbers are positions in `parts_`, `conjuncts_` and `repairs_`, where
  // the entries of this frame begin.
  struct Frame {
    Component component;
    Lit decision;
    uint32_t first_part, next_part;
    uint32_t first_conjunct, second_branch;  // `second_branch` is `none` during the first branch
    uint32_t first_repair;
  };

  Node node_of(Lit lit) const { return literal_node(make_lit(problem_vars_[var_of(lit)], is_negative(lit))); }
  Node advance(uint64_t budget);
  void report_counters(Figures& figures);
  Node find_cached(const ComponentKey& key);
  void store_cached(const ComponentKey& key, Node node);
  void enter_component(Component component);
  void collect_conjuncts(Frame& frame);
  bool enter_second_branch(Frame& frame);
  void leave_branch(const Frame& frame);
  Node combine(const Frame& frame, bool has_second_branch);
  void finish_component(Node node);
  void skip_finished();

  // choose.cpp
  struct Candidate {
    float score;
    Var var;
    auto operator<=>(const Candidate&) const = default;
  };
  Var choose_variable(Component& component);
  Var look_ahead();

  // model.cpp
  bool repair_model(size_t start);
  bool solve_parts(const Frame& frame);
  void change_model(Lit lit);

  // check/search.cpp
  void check_component(const Component& component);
  WITH_ASSERTIONS(CheckBudget check_budget_);

  SharedState& shared_state_;
  Branching branching_;
  const char* phase_ = "search";
  bool uses_cache_ = shared_state_.controls.is_on(Technique::cache);
  bool uses_repair_ = shared_state_.controls.is_on(Technique::model_repair);
  double max_vars_without_look_ahead_ =
      shared_state_.controls.threshold(Technique::look_ahead, tuning::max_vars_without_look_ahead);
  // A search numbers the variables in its decision order. The vectors below are indexed by that number.
  std::vector<Var> problem_vars_;
  std::vector<uint32_t> depth_;
  std::vector<uint8_t> projected_, decidable_;
  Solver solver_;
  Splitter splitter_;

  std::vector<Frame> frames_;  // the first stands for the whole formula, and has no decision
  std::vector<Component> parts_;
  std::vector<Node> conjuncts_;
  std::vector<Lit> model_;    // satisfies every part that waits on the stack
  std::vector<Lit> repairs_;  // the literals of `model_` that second branches have overwritten
  std::vector<Var> scope_;
  std::vector<Candidate> candidates_;
  uint64_t components_ = 0;

  // What has happened since the last report.
  struct Counters {
    uint64_t decisions = 0, cache_hits = 0, look_aheads = 0, repairs = 0, solves = 0;
  } unreported_;
  uint64_t reported_ticks_ = 0, reported_conflicts_ = 0;
};

}  // namespace inc
