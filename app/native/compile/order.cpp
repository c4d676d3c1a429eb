// The search starts at a bag in the middle of the tree and works outwards (Korhonen and Järvisalo, 2021). Each step
// takes time in proportion to the size of its component, so a long, narrow subtree would take quadratic time. Such
// a subtree is cut in the middle again, if it is large enough to outweigh the cost of the extra separator.
#include "compile/order.hpp"

#include <algorithm>
#include <cmath>

#include "base/tuning.hpp"
#include "check/check.hpp"

namespace inc {
namespace {

class Dissector {
 public:
  Dissector(const Decomposition& decomposition, const Controls& controls)
      : decomposition_(decomposition),
        controls_(controls),
        position_(decomposition.elimination_order.size()),
        above_(position_.size()),
        size_(position_.size()),
        visited_(position_.size()) {
    for (uint32_t i = 0; i < position_.size(); ++i) position_[decomposition.elimination_order[i]] = i;
    adjacent_ = group_into_lists<Var>(position_.size(), [&](auto emit) {
      for (Var var = 0; var < position_.size(); ++var)
        if (const Var parent = decomposition.parent[var]; parent != none) emit(var, parent), emit(parent, var);
    });
    order_.depth.assign(position_.size(), none);
  }

  DecisionOrder run() && {
    for (Var root = 0; root < position_.size(); ++root) {
      if (decomposition_.parent[root] != none) continue;
      root_at(root);
      const Var start = centroid(root);
      root_at(start);
      subtrees_.push_back({start, 0, size_[start]});
      while (!subtrees_.empty()) {
        const Subtree subtree = subtrees_.back();
        subtrees_.pop_back();
        cut(subtree);
      }
    }
    WITH_ASSERTIONS(check_decision_order(order_));
    return std::move(order_);
  }

 private:
  // A connected piece of the tree. A bag is identified by the variable whose elimination made it.
  struct Subtree {
    Var entry;
    uint32_t depth, size_at_last_try;
  };

  std::span<const Var> rest_of_bag(Var bag) const { return decomposition_.later_neighbours[position_[bag]]; }

  void root_at(Var root) {
    queue_.assign(1, root);
    above_[root] = none;
    for (size_t i = 0; i < queue_.size(); ++i) {
      const Var bag = queue_[i];
      size_[bag] = 1;
      for (Var next : adjacent_[bag])
        if (!visited_[next] && next != above_[bag]) above_[next] = bag, queue_.push_back(next);
    }
    for (size_t i = queue_.size(); --i;) size_[above_[queue_[i]]] += size_[queue_[i]];
  }

  Var centroid(Var root) const {
    for (Var bag = root;;) {
      const auto heavy = std::ranges::find_if(adjacent_[bag], [&](Var next) {
        return !visited_[next] && next != above_[bag] && 2 * size_[next] > size_[root];
      });
      if (heavy == adjacent_[bag].end()) return bag;
      bag = *heavy;
    }
  }

  void cut(Subtree subtree) {
    const auto unplaced = [&](Var var) { return order_.depth[var] == none; };
    Var bag = subtree.entry;
    if (const uint32_t size = size_[bag];
        4 * uint64_t(size) <= tuning::recut_quarters * uint64_t(subtree.size_at_last_try)) {
      subtree.size_at_last_try = size;
      const Var middle = centroid(bag);
      const double assignments = std::exp2(double(std::ranges::count_if(rest_of_bag(middle), unplaced)));
      if (size > controls_.threshold(Technique::recutting, tuning::recut_bags_per_assignment) * assignments) {
        controls_.count_uses(Technique::recutting);
        root_at(bag = middle);
      }
    }
    const size_t before = order_.sequence.size();
    const auto place = [&](Var var) {
      if (!unplaced(var)) return;
      order_.depth[var] = subtree.depth;
      order_.sequence.push_back(var);
    };
    for (Var var : rest_of_bag(bag)) place(var);
    place(bag);
    std::sort(order_.sequence.begin() + ptrdiff_t(before), order_.sequence.end(),
              [&](Var a, Var b) { return position_[a] > position_[b]; });
    assert(!visited_[bag]);
    visited_[bag] = true;
    const uint32_t depth = subtree.depth + (order_.sequence.size() > before);
    for (Var next : adjacent_[bag])
      if (!visited_[next]) subtrees_.push_back({next, depth, subtree.size_at_last_try});
  }

  const Decomposition& decomposition_;
  const Controls& controls_;
  std::vector<uint32_t> position_;
  Lists<Var> adjacent_;
  std::vector<Var> above_, queue_;
  std::vector<uint32_t> size_;
  std::vector<bool> visited_;
  std::vector<Subtree> subtrees_;
  DecisionOrder order_;
};

}  // namespace

DecisionOrder dissect(const Decomposition& decomposition, const Controls& controls) {
  return Dissector(decomposition, controls).run();
}

}  // namespace inc
