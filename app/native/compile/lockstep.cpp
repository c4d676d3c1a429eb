#include "compile/lockstep.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <future>

#include "base/tuning.hpp"

namespace inc {

// `run_for(ticks)` advances the work, and returns whether it has finished.
template <class Work, class Run>
bool LockstepStage::advance(size_t lane, const Work& work, uint64_t budget, Run run_for) {
  assert(lane < num_lanes && finished_[lane] == nullptr);
  const uint64_t start = work.ticks();
  for (uint64_t end = 0; end < budget;) {
    const uint64_t turn = (slices_[lane]++ * num_lanes) + lane;
    if (turn >= finish_) break;
    end = std::min(end + tuning::slice_ticks, budget);
    const uint64_t spent = work.ticks() - start;
    if (spent >= end || !run_for(end - spent)) continue;
    for (uint64_t earliest = finish_; turn < earliest && !finish_.compare_exchange_weak(earliest, turn);) {
    }
    side_monitor_.stop = true;
    return true;
  }
  return false;
}

bool LockstepStage::search(size_t lane, Team& team, uint64_t budget) {
  if (advance(lane, team, budget, [&](uint64_t ticks) { return team.run(ticks); })) finished_[lane] = &team;
  return finished_[lane] != nullptr;
}

bool LockstepStage::simulate(size_t lane, Simulation& simulation, uint64_t budget) {
  return advance(lane, simulation, budget, [&](uint64_t ticks) { return simulation.run(ticks); });
}

// Side work that is stopped because a search has finished is no failure. Any failure ends the other lane too.
void LockstepStage::run_lane(const std::function<void(size_t)>& work, size_t lane) {
  try {
    work(lane);
  } catch (const Stopped&) {
    side_monitor_.stop = true;
    monitor_.check();
  } catch (...) {
    finish_ = 0;
    side_monitor_.stop = true;
    throw;
  }
}

void LockstepStage::run(const std::function<void(size_t)>& work) {
  // A future's destructor waits for its thread, so an exception leaves nothing running.
  std::array<std::future<void>, num_lanes> lanes;
  for (size_t lane = 0; lane < num_lanes; ++lane)
    lanes[lane] = std::async(std::launch::async | std::launch::deferred, [&, lane] { run_lane(work, lane); });
  for (std::future<void>& lane : lanes) {
    while (lane.wait_for(std::chrono::milliseconds(tuning::stop_poll_milliseconds)) == std::future_status::timeout)
      if (monitor_.stop) side_monitor_.stop = true;
    lane.get();
  }
}

}  // namespace inc
