// Sampling from the solutions that are not among some used ones, under weights that may change.
#pragma once

#include <unordered_map>

#include "base/hash.hpp"
#include "round/annotation.hpp"

namespace inc {

// The method is that of `DistinctSampler`, but a path has a choice at every decision and free variable that it meets,
// so it does not depend on the weights. An alternative belongs to the first path that passes it, and is taken once
// another path goes that way. Rows are packed, with a bit for each variable, and must be solutions.
class UnusedIndex {
 public:
  explicit UnusedIndex(const Program& source);

  // Marks rows as used. Returns false at the first that is no solution or is used already.
  bool add(const uint8_t* rows, size_t count);
  // The first `given` of the `count` rows count as used during this call. Draws the others, and returns how many
  // rows there are then. The result depends only on the arguments and on the used rows in their order.
  size_t draw(const Annotation& annotation, uint64_t seed, uint8_t* rows, size_t given, size_t count);

  [[nodiscard]] const Program& program() const { return *program_; }
  [[nodiscard]] size_t row_bytes() const { return (size_t(program_->num_vars) + 7) / 8; }
  [[nodiscard]] size_t size() const { return paths_.size(); }
  [[nodiscard]] size_t bytes() const;

 private:
  struct Path {
    size_t start;         // its first choice point
    size_t parent, fork;  // the path and the choice point whose alternative it took; the first path has none
  };

  template <class Choose>
  void walk(Choose choose, uint8_t* row);
  void evaluate(const uint8_t* rows, size_t count);
  bool insert_new_choices();
  void remove_last();
  double weigh_alternatives(size_t path);
  void set_mass(size_t path, double mass);
  void update_masses();
  void draw_new_choices(SplitMix& random, uint8_t* row);

  const Program* program_;
  std::vector<Path> paths_;
  std::vector<bool> choices_, taken_;          // by choice point, for all paths
  std::unordered_map<size_t, size_t> takers_;  // by choice point, the path that took its alternative
  std::vector<double> values_;                 // the annotation that the masses are for
  std::vector<double> masses_;                 // a binary tree of sums in log space, with a leaf for each path
  size_t num_weighed_ = 0;                     // the paths that the masses account for
  std::vector<double> alternatives_;           // for the path last weighed, their log probabilities
  std::vector<uint8_t> new_choices_, reached_;
  std::vector<uint64_t> truth_;  // by slot, a bit for each of 64 rows
  std::vector<Slot> stack_;
};

}  // namespace inc
