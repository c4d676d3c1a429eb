// SAT sweeping (Kuehlmann, 2004). Variables that agree in every model seen so far form a class of candidates for
// being constant or equivalent. The solver either proves a candidate, or finds a model that splits its class.
#include <algorithm>
#include <numeric>

#include "base/assertions.hpp"
#include "base/hash.hpp"
#include "base/tuning.hpp"
#include "sat/solver.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

class Sweeper {
 public:
  Sweeper(const Cnf& cnf, uint32_t max_backjump, Work& work, const Monitor& monitor)
      : solver_(cnf, monitor),
        charge_(work, solver_),
        max_conflicts_(tuning::sweep_conflicts + work.budget / tuning::sweep_ticks_per_extra_conflict),
        budget_(work.budget),
        scope_(cnf.num_vars),
        representative_(cnf.num_vars, constant),
        new_representatives_(size_t(cnf.num_vars) + 1),
        replacements_(no_replacements(cnf.num_vars)) {
    std::iota(scope_.begin(), scope_.end(), 0);
    candidates_ = scope_;
    solver_.max_backjump = max_backjump;
  }

  Answer find_first_model(std::vector<bool>& witness, uint64_t max_conflicts) {
    for (Var var : scope_) solver_.phase[var] = make_lit(var, !witness[var]);
    solver_.set_scope(scope_);
    if (const Answer answer = solver_.solve_under({}, max_conflicts); answer != Answer::satisfiable) return answer;
    first_model_ = solver_.phase;
    for (Var var : scope_) witness[var] = !is_negative(first_model_[var]);
    budget_ += tuning::sweep_first_model_factor * solver_.ticks;
    max_unspent_ = tuning::sweep_max_unspent_factor * budget_;
    return Answer::satisfiable;
  }

  Replacements find_backbone() {
    for (Var var = 0; var < representative_.size() && within_budget(); ++var)
      if (representative_[var] == constant && !solver_.is_assigned(var)) prove(first_model_[var], none);
    return result();
  }

  Replacements find_equivalences() {
    for (Var var = 0; var < representative_.size() && within_budget(); ++var)
      while (representative_[var] != var && !solver_.is_assigned(var) && test_against_representative(var)) {
      }
    return result();
  }

  bool was_complete() const { return within_budget() && !gave_up_; }

 private:
  static constexpr Var constant = none;

  bool within_budget() const { return solver_.ticks < budget_; }

  Replacements result() {
    for (Lit lit : solver_.trail()) replacements_[var_of(lit)] = always_true ^ is_negative(lit);
    return replacements_;
  }

  // Returns whether a new model has moved the variable to another class.
  bool test_against_representative(Var var) {
    const Lit own = first_model_[var];
    if (representative_[var] == constant) return prove(own, none) == Answer::satisfiable;
    assert(representative_[var] < var);
    const Lit other = first_model_[representative_[var]];
    Answer answer = prove(own, negated(other));
    if (answer == Answer::unsatisfiable) answer = prove(negated(own), other);
    if (answer == Answer::unsatisfiable) replacements_[var] = other ^ is_negative(own);
    return answer == Answer::satisfiable;
  }

  // Tries to refute the negation of a unit or binary clause, and adds the clause if that works.
  Answer prove(Lit a, Lit b) {
    const Lit clause[] = {a, b}, opposite[] = {negated(a), negated(b)};
    const size_t size = b == none ? 1 : 2;
    const Answer answer = solver_.solve_under({opposite, size}, max_conflicts_);
    gave_up_ |= answer == Answer::unknown;
    if (answer == Answer::unsatisfiable) {
      assert(first_model_[var_of(a)] == a || (b != none && first_model_[var_of(b)] == b));
      const size_t known = solver_.trail().size();
      solver_.add_clause({clause, size});
      const uint64_t bonus = tuning::sweep_bonus_ticks * std::max<size_t>(1, solver_.trail().size() - known);
      budget_ = std::min(budget_ + bonus, solver_.ticks + max_unspent_);
    }
    if (answer == Answer::satisfiable) refine();
    return answer;
  }

  // Splits each class by the new model. Then sets the phases so that the next model is likely to split more
  // classes.
  void refine() {
    ++models_;
    const auto changed = [&](Var var) { return var != constant && solver_.phase[var] != first_model_[var]; };
    for (Var var : candidates_) {
      const Var old = representative_[var];
      if (changed(var) == changed(old)) continue;
      NewRepresentative& successor = new_representatives_[old == constant ? new_representatives_.size() - 1 : old];
      if (successor.model != models_) successor = {models_, var};
      representative_[var] = successor.var;
    }
    std::erase_if(candidates_, [&](Var var) {
      return representative_[var] == var || solver_.is_assigned(var) || replacements_[var] != make_lit(var);
    });
    std::erase_if(scope_, [&](Var var) { return solver_.is_assigned(var); });
    for (uint32_t i = size32(scope_); i > 1; --i) std::swap(scope_[i - 1], scope_[random_.below(i)]);
    for (Var var : scope_)
      solver_.phase[var] =
          representative_[var] == constant ? negated(first_model_[var]) : make_lit(var, random_.next() & 1);
    solver_.set_scope(scope_);
    solver_.ticks += candidates_.size() + scope_.size();
  }

  // The variables that leave a class on the same model form a new class, and `var` is the first of them.
  struct NewRepresentative {
    uint64_t model = 0;
    Var var = 0;
  };

  Solver solver_;
  Charge<Solver> charge_;
  bool gave_up_ = false;
  uint64_t max_conflicts_, budget_, max_unspent_ = 0, models_ = 0;
  SplitMix random_{tuning::sweep_seed};
  std::vector<Var> scope_, candidates_;
  std::vector<Lit> first_model_;
  std::vector<Var> representative_;                     // the first variable of each one's class
  std::vector<NewRepresentative> new_representatives_;  // by old representative; the last is for `constant`
  Replacements replacements_;
};

}  // namespace

bool sweep(Problem& problem, SweepGoal goal, Work& work, const Monitor& monitor) {
  if (problem.unsatisfiable) return true;
  Sweeper sweeper(problem.cnf, problem.max_backjump, work, monitor);
  const Answer answer = sweeper.find_first_model(problem.witness, problem.max_witness_conflicts);
  problem.has_witness = answer == Answer::satisfiable;
  if (answer == Answer::unknown) return false;
  if (answer == Answer::unsatisfiable) problem.unsatisfiable = true;
  else if (goal == SweepGoal::backbone) substitute(problem, sweeper.find_backbone());
  else if (goal == SweepGoal::equivalences) substitute(problem, sweeper.find_equivalences());
  merge_binary_cycles(problem, monitor);
  return sweeper.was_complete();
}

}  // namespace inc
