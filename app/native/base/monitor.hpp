// How another thread watches and stops long work.
#pragma once

#include <atomic>
#include <cstdint>
#include <stdexcept>

namespace inc {

struct Stopped : std::runtime_error {
  Stopped() : std::runtime_error("stopped on request") {}
};

struct Monitor {
  std::atomic<bool> stop{false};
  std::atomic<uint64_t> nodes{0};
  std::atomic<double> fraction{0};
  std::atomic<int> hard_parameter{-1};  // one of those that a model's compile has found hard, or -1

  void check() const {
    if (stop.load(std::memory_order_relaxed)) throw Stopped();
  }
};

}  // namespace inc
