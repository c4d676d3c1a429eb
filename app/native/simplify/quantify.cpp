// Quantifier elimination by enumeration, for a group of hidden variables whose clauses have few other variables.
//
// One solver proposes an assignment to those other variables, the interface. A second solver finds out whether it
// extends to the group. If so, the assignment is generalised to a cube of assignments that all extend. If not, it is
// reduced to a clause that the group implies. Neither is proposed again (McMillan, 2002). When nothing is left to
// propose, the implied clauses say all that the group did.
#include <algorithm>
#include <numeric>
#include <optional>

#include "sat/solver.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

// Undefined hidden variables that clauses connect, with those clauses.
struct Group {
  std::vector<Var> hidden, interface;
  std::vector<uint32_t> clauses;
};

std::vector<Group> find_groups(const Problem& problem) {
  const Lists<uint32_t> occurrences = problem.cnf.occurrences();
  std::vector<uint32_t> last_group(problem.cnf.num_vars, none);
  std::vector<bool> is_taken(problem.cnf.clauses.size());
  std::vector<Group> groups;
  for (Var start = 0; start < problem.cnf.num_vars; ++start) {
    if (problem.is_determined(start) || last_group[start] != none) continue;
    Group group;
    const auto reach = [&](Var var) {
      if (last_group[var] != groups.size())
        (problem.is_determined(var) ? group.interface : group.hidden).push_back(var);
      last_group[var] = size32(groups);
    };
    reach(start);
    for (size_t i = 0; i < 2 * group.hidden.size(); ++i)
      for (const uint32_t c : occurrences[make_lit(group.hidden[i / 2], i % 2)]) {
        if (is_taken[c]) continue;
        is_taken[c] = true;
        group.clauses.push_back(c);
        for (const Lit lit : problem.cnf.clauses[c]) reach(var_of(lit));
      }
    groups.push_back(std::move(group));
  }
  return groups;
}

// Variables are numbered within the group. In `extender_`, each interface literal is replaced by a variable of its own,
// with the literal's number, which says that a clause may rely on that literal. Forbidding both literals of a variable
// then asks for an extension that works for both its values.
class GroupEliminator {
 public:
  GroupEliminator(const Problem& problem, const Group& group, std::vector<Var>& numbers, const Monitor& monitor)
      : interface_(group.interface),
        num_lits_(2 * size32(interface_)),
        proposer_(size32(interface_), monitor),
        extender_(num_lits_ + size32(group.hidden), monitor),
        scope_(num_lits_ + group.hidden.size()) {
    for (Var i = 0; i < interface_.size(); ++i) numbers[interface_[i]] = i;
    for (Var i = 0; i < group.hidden.size(); ++i) numbers[group.hidden[i]] = num_lits_ + i;
    for (const uint32_t c : group.clauses) {
      std::vector<Lit> clause;
      for (const Lit lit : problem.cnf.clauses[c]) {
        const Lit renumbered = make_lit(numbers[var_of(lit)], is_negative(lit));
        clause.push_back(problem.is_determined(var_of(lit)) ? make_lit(renumbered) : renumbered);
      }
      extender_.add_clause(clause);
    }
    std::iota(scope_.begin(), scope_.end(), 0);
    proposer_.set_scope(std::span(scope_).first(interface_.size()));
    extender_.set_scope(scope_);
  }

  uint64_t ticks() const { return proposer_.ticks + extender_.ticks; }

  // The implied clauses over the problem's variables, or nothing if the budget runs out.
  std::optional<Lists<Lit>> run(uint64_t budget, Work& work) {
    const Charge proposing(work, proposer_), extending(work, extender_);
    Lists<Lit> implied;
    while (ticks() < budget) {
      const Answer proposal = proposer_.solve_under({}, tuning::quantify_conflicts);
      if (proposal == Answer::unsatisfiable) return implied;
      if (proposal == Answer::unknown) continue;
      std::vector<Lit> forbidden;
      forbidden.reserve(proposer_.phase.size());
      for (const Lit lit : proposer_.phase) forbidden.push_back(negated(lit));
      const Answer answer = extend(forbidden);
      if (answer == Answer::unknown) break;
      if (answer == Answer::satisfiable) {
        proposer_.add_clause(generalise_to_cube(std::move(forbidden)));
        continue;
      }
      reduce_to_clause(forbidden);
      proposer_.add_clause(forbidden);
      for (const Lit lit : forbidden) implied.items.push_back(make_lit(interface_[var_of(lit)], is_negative(lit)));
      implied.end_list();
    }
    return std::nullopt;
  }

 private:
  Answer extend(std::span<const Lit> forbidden) {
    assumptions_.clear();
    for (const Lit lit : forbidden) assumptions_.push_back(make_lit(lit, true));
    for (Lit lit = 0; lit < num_lits_; ++lit) extender_.phase[lit] = make_lit(lit);
    return extender_.solve_under(assumptions_, tuning::quantify_conflicts);
  }

  // Allows each literal again without which there is still no extension. One of those that are left must be true.
  void reduce_to_clause(std::vector<Lit>& forbidden) {
    for (size_t i = forbidden.size(); i--;) {
      std::swap(forbidden[i], forbidden.back());
      if (extend(std::span(forbidden).first(forbidden.size() - 1)) == Answer::unsatisfiable) forbidden.pop_back();
    }
  }

  // Also forbids each true literal that some extension can do without. Returns the clause that excludes the cube.
  std::vector<Lit> generalise_to_cube(std::vector<Lit> forbidden) {
    std::vector<Lit> blocking_clause;
    for (size_t i = 0; i < interface_.size(); ++i) {
      forbidden.push_back(negated(forbidden[i]));
      if (extend(forbidden) == Answer::satisfiable) continue;
      forbidden.pop_back();
      blocking_clause.push_back(forbidden[i]);
    }
    return blocking_clause;
  }

  std::span<const Var> interface_;
  Lit num_lits_;
  Solver proposer_, extender_;
  std::vector<Var> scope_;
  std::vector<Lit> assumptions_;
};

}  // namespace

void eliminate_by_enumeration(Problem& problem, Work& work, const Monitor& monitor) {
  if (problem.unsatisfiable) return;
  std::vector<Group> groups = find_groups(problem);
  std::ranges::stable_sort(groups, {}, [](const Group& group) { return group.interface.size(); });
  std::vector<Var> numbers(problem.cnf.num_vars);
  std::vector<bool> is_replaced(problem.cnf.clauses.size());
  Lists<Lit> result;
  uint64_t spent = 0;
  for (const Group& group : groups) {
    if (spent >= work.budget || group.interface.size() > tuning::max_quantify_interface) break;
    GroupEliminator eliminator(problem, group, numbers, monitor);
    if (const auto implied = eliminator.run(work.budget - spent, work)) {
      for (uint32_t c = 0; c < implied->size(); ++c) result.add((*implied)[c]);
      for (const uint32_t c : group.clauses) is_replaced[c] = true;
    }
    spent += eliminator.ticks();
  }
  for (uint32_t c = 0; c < problem.cnf.clauses.size(); ++c)
    if (!is_replaced[c]) result.add(problem.cnf.clauses[c]);
  problem.cnf.clauses = std::move(result);
  substitute(problem, no_replacements(problem.cnf.num_vars));
  merge_binary_cycles(problem, monitor);
}

}  // namespace inc
