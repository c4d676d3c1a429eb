#include "round/urn.hpp"

#include <bit>
#include <cmath>

namespace inc {
namespace {

constexpr double negligible = -50;  // a log ratio too small to change a sum of doubles

}  // namespace

Urn::Urn(const Annotation& annotation, uint64_t seed, size_t capacity)
    : annotation_(annotation),
      random_(mix(seed + 1)),
      capacity_(std::bit_ceil(capacity)),
      masses_(2 * capacity_, log_zero),
      met_(2 * size_t(annotation.program.num_vars) + 2) {}

// Follows the path whose bits begin at `start`; past the `given` first choices it makes new ones.
void Urn::walk(size_t start, size_t given, uint8_t* row) {
  const Program& program = annotation_.program;
  const std::vector<double>& values = annotation_.values;
  double so_far = 0;
  turns_.clear();
  const auto choose = [&](double lo, double hi, double both) {
    if (lo == log_zero || hi == log_zero) return lo == log_zero;
    if (turns_.size() >= given) {
      choices_.push_back((random_.uniform() < std::exp(std::min(lo, hi) - both)) == (hi < lo));
      taken_.push_back(false);
    }
    const size_t turn = start + turns_.size();
    const bool choice = choices_[turn];
    turns_.push_back(taken_[turn] ? log_zero : so_far + ((choice ? lo : hi) - both));
    so_far += (choice ? hi : lo) - both;
    return choice;
  };

  std::ranges::fill(met_, 0);
  const auto visit = [&](Slot slot) {
    if (slot < program.first_operation()) met_[slot] = 1;
    else stack_.push_back(slot);
  };
  for (visit(program.root); !stack_.empty();) {
    const Slot slot = stack_.back();
    stack_.pop_back();
    std::span<const Slot> in = program.operations[slot - program.first_operation()].in;
    if (program.is_decision[slot - program.first_operation()])
      in = in.subspan(2 * choose(values[in[0]] + values[in[1]], values[in[2]] + values[in[3]], values[slot]), 2);
    for (Slot input : in) visit(input);
  }
  if (row) std::fill_n(row, (program.num_vars + 7) / 8, 0);
  for (Var var = 0; var < program.num_vars; ++var) {
    const Slot positive = literal_node(make_lit(var)), negative = positive + 1;
    const bool value = met_[positive] || (!met_[negative] && choose(values[negative], values[positive], 0));
    if (row) row[var / 8] |= uint8_t(value << (7 - var % 8));
  }
}

void Urn::set_mass(size_t path) {
  double mass = turns_.empty() ? log_zero : std::ranges::max(turns_);
  if (mass != log_zero) {
    double sum = 0;
    for (double turn : turns_)
      if (turn - mass > negligible) sum += std::exp(turn - mass);
    mass += std::log(sum);
  }
  size_t node = capacity_ + path;
  for (masses_[node] = mass; node /= 2;) masses_[node] = log_add(masses_[2 * node], masses_[2 * node + 1]);
}

size_t Urn::pick_path() {
  size_t node = 1;
  while (node < capacity_) {
    const size_t rare = 2 * node + (masses_[2 * node + 1] < masses_[2 * node]);
    node = random_.uniform() < std::exp(masses_[rare] - masses_[node]) ? rare : rare ^ 1;
  }
  return node - capacity_;
}

size_t Urn::pick_turn() {
  const size_t heaviest = size_t(std::ranges::max_element(turns_) - turns_.begin());
  const auto share = [&](size_t turn) {
    const double ratio = turns_[turn] - turns_[heaviest];
    return ratio > negligible ? std::exp(ratio) : 0;
  };
  double total = 0;
  for (size_t turn = 0; turn < turns_.size(); ++turn) total += share(turn);
  double left = random_.uniform() * total;
  for (size_t turn = 0; turn < turns_.size(); ++turn)
    if ((left -= share(turn)) < 0) return turn;
  return heaviest;
}

bool Urn::draw(uint8_t* row) {
  if (starts_.size() == capacity_ || (starts_.empty() ? annotation_.log_total() : masses_[1]) == log_zero) return false;
  const size_t start = choices_.size();
  if (!starts_.empty()) {
    const size_t path = pick_path(), from = starts_[path];
    walk(from, SIZE_MAX, nullptr);
    const size_t turn = pick_turn();
    taken_[from + turn] = true;
    turns_[turn] = log_zero;
    set_mass(path);
    for (size_t i = 0; i <= turn; ++i) choices_.push_back(choices_[from + i] != (i == turn));
    taken_.resize(choices_.size(), true);
  }
  starts_.push_back(start);
  walk(start, choices_.size() - start, row);
  set_mass(starts_.size() - 1);
  return true;
}

}  // namespace inc
