// Two pieces of work on two threads, with an outcome that does not depend on which thread is faster.
#pragma once

#include <array>
#include <atomic>
#include <functional>

#include "base/monitor.hpp"
#include "compile/simulation.hpp"
#include "compile/team.hpp"

namespace inc {

// One stage of a race. The two lanes share no state that either changes. Each advances its search in slices of equal
// ticks, and the search that finishes in fewer slices wins. The first lane wins a tie.
class LockstepStage {
 public:
  static constexpr size_t num_lanes = 2;

  explicit LockstepStage(const Monitor& monitor) : monitor_(monitor) {}

  // Calls `work(0)` and `work(1)`, each on its own thread, or on this one if no thread can be had. Returns when both
  // have ended, and passes on an exception of either.
  void run(const std::function<void(size_t)>& work);

  // Advances a lane's search by about `budget` ticks, or until it can no longer win. Returns whether it has
  // finished.
  bool search(size_t lane, Team& team, uint64_t budget);
  // The same for a simulation. Returns whether it has finished.
  bool simulate(size_t lane, Simulation& simulation, uint64_t budget);
  // For other work, which stops when a search has finished or the compile is stopped. No search may follow such work
  // in its lane, or the winner would depend on timing.
  const Monitor& side_monitor() const { return side_monitor_; }

  // After `run`: whether a lane has won, and with which search. That is null if a simulation has won.
  bool has_winner() const { return finish_ != unfinished; }
  Team* winner() const { return finished_[finish_ % num_lanes]; }

 private:
  static constexpr uint64_t unfinished = UINT64_MAX;

  template <class Work, class Run>
  bool advance(size_t lane, const Work& work, uint64_t budget, Run run_for);
  void run_lane(const std::function<void(size_t)>& work, size_t lane);

  const Monitor& monitor_;
  Monitor side_monitor_;
  std::atomic<uint64_t> finish_{unfinished};  // the least `slice * num_lanes + lane` in which a search has finished
  std::array<Team*, num_lanes> finished_{};
  std::array<uint64_t, num_lanes> slices_{};
};

}  // namespace inc
