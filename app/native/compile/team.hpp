// One search of the whole formula, which a second thread can help with.
#pragma once

#include <array>
#include <deque>
#include <memory>

#include "compile/cdcl.hpp"

namespace inc {

// The owner starts the search. A member that is idle takes over a branch from the other, with its own cache and nodes.
// That happens only between stages, so the result does not depend on which thread is faster.
class Team {
 public:
  static constexpr size_t owner = 0, helper = 1;

  // The report shows the work as the given phase. Without a `branching`, the search is a `DpllSearch`.
  Team(SharedState& shared, const Decomposition& decomposition, std::optional<Branching> branching, const char* phase);

  // Advances a member by about so many ticks. Returns whether that has finished the whole search.
  bool run(uint64_t budget, size_t member = owner) { return run_as(phase_, budget, member); }
  bool run_as(const char* phase, uint64_t budget, size_t member = owner);
  uint64_t ticks() const { return members_[owner].search->ticks(); }
  SharedState& shared() const { return *members_[owner].shared; }

  // Finds work for an idle member. Nothing else may be using either state. Returns whether any work is left.
  bool share_work(SharedState& helpers_state);
  bool has_helper() const { return members_[helper].search != nullptr; }

  // Assumes that the search keeps its recent pace.
  double estimate_remaining_ticks() const;
  // The diagram over the input's variables. The search must be finished, and its states are of no use afterwards.
  Diagram finish();

 private:
  // A task, and the member who does it. The first is the whole formula.
  struct Job {
    size_t member;
    Node placeholder;  // among the other member's nodes
    Task task;         // until it starts
    Node result = none;
  };
  struct Member {
    SharedState* shared = nullptr;
    std::unique_ptr<Search> search;
    std::deque<size_t> jobs;  // the first is running, unless the search is idle
    size_t batch = 1;         // jobs that it takes at once. That grows while they last less than a step
  };
  struct Progress {
    double ticks, fraction;
  };

  std::unique_ptr<Search> make_search(SharedState& shared) const;
  void record_progress();
  std::vector<Node> copy_complete_nodes(size_t index);
  Node merge_jobs();

  const char* phase_;
  const char* last_phase_ = phase_;
  std::optional<Branching> branching_;
  DecisionOrder order_;
  std::array<Member, 2> members_;
  std::vector<Job> jobs_;
  std::vector<Progress> history_{{0, 0}};
};

}  // namespace inc
