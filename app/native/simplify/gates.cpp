// Finds hidden variables that are the outputs of gates, from the projected variables upwards, in about linear time.
//
// Many encodings give only one direction of a gate: its inputs imply its output (Plaisted and Greenbaum, 1986; Sinz's
// counter). Such an output is free where nothing implies it, so the search could neither decide it nor see that two
// subproblems are equal. But if all clauses that contain a literal are otherwise over defined variables, the literal
// may be set false wherever none of them needs it. Clauses that say so keep the projection, and define the variable.
#include <algorithm>
#include <bitset>
#include <deque>

#include "base/tuning.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

class GateFinder {
 public:
  GateFinder(Problem& problem, Work& work)
      : problem_(problem),
        work_(work),
        clauses_(problem.cnf.clauses),
        occurrences_(problem.cnf.occurrences()),
        undefined_in_(clauses_.size()),
        ready_(2 * size_t(problem.cnf.num_vars)),
        is_waiting_(problem.cnf.num_vars),
        marks_(2 * size_t(problem.cnf.num_vars)) {
    for (uint32_t c = 0; c < clauses_.size(); ++c) {
      for (const Lit lit : clauses_[c]) undefined_in_[c] += !problem.is_determined(var_of(lit));
      if (undefined_in_[c] == 1) add_ready_clause(c);
    }
    for (Lit lit = 0; lit < ready_.size(); ++lit)
      if (occurrences_[lit].empty() && !problem.is_determined(var_of(lit))) completable_.push_back(lit);
  }

  // Returns the clauses that complete gates.
  Lists<Lit> run(bool complete, const Monitor& monitor) && {
    while (!waiting_.empty() || (complete && !completable_.empty())) {
      monitor.check();
      if (waiting_.empty()) {
        const Lit lit = completable_.front();
        completable_.pop_front();
        if (!problem_.defined[var_of(lit)]) complete_gate(lit);
        continue;
      }
      if (const Var var = next_gate_output(); var != none) mark_defined(var);
    }
    return std::move(added_);
  }

  std::vector<Gate> list_gates(const Monitor& monitor) && {
    std::vector<Gate> gates;
    for (Var input = 0; input < problem_.cnf.num_vars; ++input) {
      monitor.check();
      for (Var var = next_gate_output(); var != none; var = next_gate_output()) {
        gates.push_back({var, ready_[make_lit(var)]});
        std::ranges::copy(ready_[make_lit(var, true)], std::back_inserter(gates.back().clauses));
        mark_defined(var);
      }
      if (!problem_.is_determined(input)) mark_defined(input);
    }
    return gates;
  }

 private:
  // Returns `none` if no waiting variable is the output of a gate.
  Var next_gate_output() {
    while (!waiting_.empty()) {
      const Var var = waiting_.front();
      waiting_.pop_front();
      is_waiting_[var] = false;
      if (work_.ticks < work_.budget && !problem_.defined[var] && is_gate_output(var)) return var;
    }
    return none;
  }

  // A clause is ready if just one of its variables is not known to be defined.
  void add_ready_clause(uint32_t c) {
    const Lit lit = *std::ranges::find_if(clauses_[c], [&](Lit l) { return !problem_.is_determined(var_of(l)); });
    ready_[lit].push_back(c);
    if (ready_[lit].size() == occurrences_[lit].size()) completable_.push_back(lit);
    if (!is_waiting_[var_of(lit)]) waiting_.push_back(var_of(lit));
    is_waiting_[var_of(lit)] = true;
  }

  void mark_defined(Var var) {
    problem_.defined[var] = true;
    for (const Lit lit : {make_lit(var), make_lit(var, true)})
      for (const uint32_t c : occurrences_[lit])
        if (--undefined_in_[c] == 1) add_ready_clause(c);
  }

  bool is_gate_output(Var var) {
    const Lit lit = make_lit(var);
    if (ready_[lit].empty() || ready_[negated(lit)].empty()) return false;
    return is_and_gate(lit) || is_and_gate(negated(lit)) || is_small_gate(var);
  }

  // Whether the output implies some literals, which together imply it.
  bool is_and_gate(Lit output) {
    const auto mark_implied = [&](uint8_t mark) {
      for (const uint32_t c : ready_[negated(output)])
        if (clauses_[c].size() == 2) marks_[clauses_[c][0] ^ clauses_[c][1] ^ negated(output)] = mark;
    };
    mark_implied(1);
    const bool found = std::ranges::any_of(ready_[output], [&](uint32_t c) {
      return std::ranges::all_of(clauses_[c], [&](Lit lit) {
        ++work_.ticks;
        return lit == output || marks_[negated(lit)];
      });
    });
    mark_implied(0);
    work_.ticks += ready_[negated(output)].size();
    return found;
  }

  // Whether, by a truth table, no values of the inputs allow both values of the output.
  bool is_small_gate(Var output) {
    using Table = std::bitset<size_t(1) << tuning::max_gate_inputs>;
    static const auto columns = [] {
      std::vector<Table> tables(tuning::max_gate_inputs);
      for (size_t row = 0; row < Table().size(); ++row)
        for (size_t input = 0; input < tables.size(); ++input) tables[input][row] = row >> input & 1u;
      return tables;
    }();
    std::vector<Var> inputs;
    Table allows_both = ~Table();
    for (const Lit side : {make_lit(output), make_lit(output, true)})
      for (const uint32_t c : ready_[side]) {
        Table satisfied;
        for (const Lit lit : clauses_[c]) {
          ++work_.ticks;
          if (lit == side) continue;
          const size_t input = size_t(std::ranges::find(inputs, var_of(lit)) - inputs.begin());
          if (input == tuning::max_gate_inputs) return false;
          if (input == inputs.size()) inputs.push_back(var_of(lit));
          satisfied |= is_negative(lit) ? ~columns[input] : columns[input];
        }
        allows_both &= satisfied;
      }
    return allows_both.none();
  }

  // Adds that the literal is true only if, in some clause that contains it, all other literals are false.
  void complete_gate(Lit output) {
    std::vector<std::vector<Lit>> product{{negated(output)}};
    std::vector<Lit> reason;
    for (const uint32_t c : ready_[output]) {
      reason.clear();
      for (const Lit lit : clauses_[c])
        if (lit != output) reason.push_back(negated(lit));
      if (product.size() * reason.size() > tuning::max_completion_clauses) reason.assign(1, add_and_gate(reason));
      std::vector<std::vector<Lit>> longer;
      for (std::vector<Lit>& clause : product) {
        if (reason.empty()) break;
        // The last copy takes the clause itself, so that a long run of one-literal reasons takes linear time.
        const size_t first = longer.size();
        longer.insert(longer.end(), reason.size() - 1, clause);
        longer.push_back(std::move(clause));
        for (size_t i = 0; i < reason.size(); ++i) longer[first + i].push_back(reason[i]);
      }
      product.swap(longer);
    }
    for (const std::vector<Lit>& clause : product) added_.add(clause);
    mark_defined(var_of(output));
  }

  Lit add_and_gate(std::span<const Lit> inputs) {
    const Lit output = make_lit(problem_.add_defined_variable(false));
    for (const Lit input : inputs) {
      const Lit implication[] = {negated(output), input};
      added_.add(implication);
    }
    for (const Lit input : inputs) added_.items.push_back(negated(input));
    added_.add({&output, 1});
    return output;
  }

  Problem& problem_;
  Work& work_;
  const Lists<Lit>& clauses_;
  Lists<uint32_t> occurrences_;
  std::vector<uint32_t> undefined_in_;        // by clause, how many of its variables are not known to be defined
  std::vector<std::vector<uint32_t>> ready_;  // by literal, the ready clauses in which it is the undefined one
  std::deque<Var> waiting_;                   // variables that have new ready clauses
  std::vector<uint8_t> is_waiting_, marks_;
  std::deque<Lit> completable_;  // literals whose clauses are all ready
  Lists<Lit> added_;
};

}  // namespace

uint64_t gate_budget(const Problem& problem) {
  return tuning::gate_ticks_per_literal * problem.cnf.clauses.items.size();
}

std::vector<Gate> find_gates(const Problem& problem, const Monitor& monitor) {
  Problem copy = problem;
  copy.defined.assign(copy.cnf.num_vars, false);
  Work work{gate_budget(copy)};
  return GateFinder(copy, work).list_gates(monitor);
}

void define_gates(Problem& problem, bool complete, Work& work, const Monitor& monitor) {
  if (problem.unsatisfiable) return;
  const Lists<Lit> added = GateFinder(problem, work).run(complete, monitor);
  if (added.size() == 0) return;
  for (uint32_t c = 0; c < added.size(); ++c) problem.cnf.clauses.add(added[c]);
  substitute(problem, no_replacements(problem.cnf.num_vars));
  merge_binary_cycles(problem, monitor);
}

}  // namespace inc
