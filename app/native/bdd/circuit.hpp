// A formula as a circuit of multiplexers.
#pragma once

#include <array>
#include <optional>

#include "simplify/simplify.hpp"

namespace inc {

// A signal is a literal over the circuit's wires. Wire 0 is the constant true, the inputs come next, and then the
// multiplexers, each after those that it reads.
using Signal = Lit;
constexpr Signal true_signal = 0, false_signal = 1;

struct Circuit {
  using Multiplexer = std::array<Signal, 3>;  // if, then, else
  // In place of the condition, which is never constant, it means: for some value of the input `then`, `else` holds.
  static constexpr Signal exists = true_signal;

  std::vector<Var> inputs;      // the problem's variables: the projected ones, and hidden ones that no gate defines
  std::vector<bool> is_hidden;  // for each input
  std::vector<Multiplexer> multiplexers;
  std::vector<Signal> constraints;  // the formula holds where all of these are true

  uint32_t first_multiplexer() const { return 1 + size32(inputs); }
  uint32_t num_wires() const { return first_multiplexer() + size32(multiplexers); }
  const Multiplexer& operands(uint32_t wire) const { return multiplexers[wire - first_multiplexer()]; }
};

// The problem must not be known to be unsatisfiable. Returns nothing if the circuit would have too many inputs.
std::optional<Circuit> extract_circuit(const Problem& problem, const Monitor& monitor);
// Bucket elimination (Dechter, 1999): every variable is an input, and each hidden one is quantified as soon as its
// clauses are conjoined. `order` has all variables.
Circuit eliminate_in_buckets(const Problem& problem, std::span<const Var> order);

}  // namespace inc
