// Each gate becomes multiplexers that compute its output. Every clause that is not part of a gate becomes a constraint.
#include "bdd/circuit.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/tuning.hpp"

namespace inc {
namespace {

// A function of up to six variables, with a bit for each assignment.
using TruthTable = uint64_t;
constexpr std::array<TruthTable, 6> variable_tables{0xaaaaaaaaaaaaaaaa, 0xcccccccccccccccc, 0xf0f0f0f0f0f0f0f0,
                                                    0xff00ff00ff00ff00, 0xffff0000ffff0000, 0xffffffff00000000};

TruthTable cofactor_table(TruthTable table, size_t input, bool value) {
  const unsigned shift = 1U << input;
  const TruthTable half = table & (value ? variable_tables[input] : ~variable_tables[input]);
  return half | (value ? half >> shift : half << shift);
}

int count_support(TruthTable table) {
  int count = 0;
  for (size_t input = 0; input < variable_tables.size(); ++input)
    count += int(cofactor_table(table, input, false) != table);
  return count;
}

class CircuitBuilder {
 public:
  CircuitBuilder(const Cnf& cnf, std::vector<Var> inputs)
      : clauses_(cnf.clauses), signals_(cnf.num_vars, none), is_in_gate_(clauses_.size()) {
    circuit_.inputs = std::move(inputs);
    for (uint32_t i = 0; i < circuit_.inputs.size(); ++i) signals_[circuit_.inputs[i]] = make_lit(i + 1);
  }

  void add_gate(const Gate& gate) {
    for (const uint32_t c : gate.clauses) is_in_gate_[c] = true;
    std::vector<Var> inputs;
    for (const uint32_t c : gate.clauses)
      for (const Lit lit : clauses_[c])
        if (var_of(lit) != gate.output) inputs.push_back(var_of(lit));
    std::ranges::sort(inputs);
    inputs.erase(std::unique(inputs.begin(), inputs.end()), inputs.end());
    signals_[gate.output] =
        inputs.size() <= variable_tables.size() ? add_small_gate(gate, inputs) : add_large_gate(gate);
  }

  void eliminate(const Problem& problem, std::span<const Var> order) {
    std::vector<uint32_t> position(order.size());
    for (uint32_t i = 0; i < order.size(); ++i) position[order[i]] = i;
    struct Bucket {
      Signal conjunction = true_signal;
      std::set<uint32_t> hidden;  // the positions of the hidden variables that it reads
    };
    std::vector<Bucket> buckets(order.size());
    const auto add = [&](Signal signal, std::set<uint32_t>& hidden) {
      if (hidden.empty()) return require(signal);
      Bucket& bucket = buckets[*hidden.begin()];
      bucket.conjunction = multiplex(signal, bucket.conjunction, false_signal);
      bucket.hidden.merge(hidden);
    };
    for (uint32_t c = 0; c < clauses_.size(); ++c) {
      std::set<uint32_t> hidden;
      for (const Lit lit : clauses_[c])
        if (!problem.is_projected(var_of(lit))) hidden.insert(position[var_of(lit)]);
      add(disjoin_except(c, none), hidden);
      is_in_gate_[c] = true;
    }
    for (uint32_t i = 0; i < order.size(); ++i) {
      if (buckets[i].hidden.erase(i) == 0) continue;
      circuit_.multiplexers.push_back({Circuit::exists, signals_[order[i]], buckets[i].conjunction});
      add(make_lit(circuit_.num_wires() - 1), buckets[i].hidden);
    }
  }

  Circuit finish() && {
    for (uint32_t c = 0; c < clauses_.size(); ++c)
      if (!is_in_gate_[c]) require(disjoin_except(c, none));
    return std::move(circuit_);
  }

 private:
  Signal signal_of(Lit lit) const { return signals_[var_of(lit)] ^ Signal(is_negative(lit)); }

  void require(Signal signal) {
    if (signal != true_signal) circuit_.constraints.push_back(signal);
  }

  Signal multiplex(Signal condition, Signal then, Signal otherwise) {
    if (then == otherwise || condition == true_signal) return then;
    if (condition == false_signal) return otherwise;
    if (var_of(then) == 0 && var_of(otherwise) == 0) return condition ^ then;
    const auto [entry, is_new] = wires_.try_emplace({condition, then, otherwise}, circuit_.num_wires());
    if (is_new) circuit_.multiplexers.push_back(entry->first);
    return make_lit(entry->second);
  }

  Signal disjoin_except(uint32_t clause, Var skipped) {
    Signal any = false_signal;
    for (const Lit lit : clauses_[clause])
      if (var_of(lit) != skipped) any = multiplex(signal_of(lit), true_signal, any);
    return any;
  }

  // Expands on the input that leaves the simplest cofactors, so that a multiplexer stays one.
  Signal add_table(TruthTable table, std::span<const Var> inputs) {
    size_t best = inputs.size();
    int least_support = 0;
    for (size_t input = 0; input < inputs.size(); ++input) {
      const TruthTable lo = cofactor_table(table, input, false);
      const int support = count_support(lo) + count_support(cofactor_table(table, input, true));
      if (lo != table && (best == inputs.size() || support < least_support)) best = input, least_support = support;
    }
    if (best == inputs.size()) return table == 0 ? false_signal : true_signal;
    if ((table & 1U) != 0) return negated(add_table(~table, inputs));
    const Signal otherwise = add_table(cofactor_table(table, best, false), inputs);
    return multiplex(signals_[inputs[best]], add_table(cofactor_table(table, best, true), inputs), otherwise);
  }

  // The clauses can force both values of the output, and those values of the inputs are then forbidden.
  Signal add_small_gate(const Gate& gate, std::span<const Var> inputs) {
    std::array<TruthTable, 2> forces{};  // the positive literal, and the negative one
    for (const uint32_t c : gate.clauses) {
      TruthTable others_false = ~TruthTable(0);
      size_t side = 0;
      for (const Lit lit : clauses_[c]) {
        if (var_of(lit) == gate.output) side = size_t(is_negative(lit));
        else {
          const TruthTable input = variable_tables[size_t(std::ranges::find(inputs, var_of(lit)) - inputs.begin())];
          others_false &= is_negative(lit) ? input : ~input;
        }
      }
      forces[side] |= others_false;
    }
    assert((forces[0] | forces[1]) == ~TruthTable(0));
    require(add_table(~(forces[0] & forces[1]), inputs));
    return add_table(forces[0], inputs);
  }

  Signal add_large_gate(const Gate& gate) {
    std::array<Signal, 2> allows{true_signal, true_signal};  // the positive literal, and the negative one
    for (const uint32_t c : gate.clauses) {
      Signal& other_side = allows[size_t(std::ranges::find(clauses_[c], make_lit(gate.output)) != clauses_[c].end())];
      other_side = multiplex(disjoin_except(c, gate.output), other_side, false_signal);
    }
    require(multiplex(allows[0], true_signal, allows[1]));
    return allows[0];
  }

  const Lists<Lit>& clauses_;
  Circuit circuit_;
  std::vector<Signal> signals_;  // by variable
  std::vector<bool> is_in_gate_;
  std::map<Circuit::Multiplexer, uint32_t> wires_;
};

}  // namespace

std::optional<Circuit> extract_circuit(const Problem& problem, const Monitor& monitor) {
  const std::vector<Gate> gates = find_gates(problem, monitor);
  std::vector<bool> is_output(problem.cnf.num_vars);
  for (const Gate& gate : gates) is_output[gate.output] = true;
  std::vector<Var> inputs;
  for (Var var = 0; var < problem.cnf.num_vars; ++var)
    if (!is_output[var]) inputs.push_back(var);
  if (inputs.size() > tuning::max_bdd_inputs) return std::nullopt;
  CircuitBuilder builder(problem.cnf, std::move(inputs));
  for (const Gate& gate : gates) builder.add_gate(gate);
  Circuit circuit = std::move(builder).finish();
  for (const Var input : circuit.inputs) circuit.is_hidden.push_back(!problem.is_projected(input));
  return circuit;
}

Circuit eliminate_in_buckets(const Problem& problem, std::span<const Var> order) {
  CircuitBuilder builder(problem.cnf, {order.begin(), order.end()});
  builder.eliminate(problem, order);
  Circuit circuit = std::move(builder).finish();
  circuit.is_hidden.resize(order.size());  // none is left for the end
  return circuit;
}

}  // namespace inc
