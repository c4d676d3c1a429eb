// A clause-learning (CDCL) SAT solver in which the caller can make decisions too.
//
// The compiler opens a level for each of its decisions and asks `solve` about the variables of one
// component. The solver never undoes a level that it did not open.
#pragma once

#include "base/assertions.hpp"
#include "base/monitor.hpp"
#include "base/tuning.hpp"
#include "sat/heap.hpp"

namespace inc {

enum class Answer { satisfiable, unsatisfiable, unknown };

class Solver {
 public:
  static constexpr uint64_t unlimited = UINT64_MAX;

  Solver(Var num_vars, const Monitor& monitor);
  Solver(const Cnf& cnf, const Monitor& monitor);
  Solver(const Solver&) = delete;

  // Adds a clause without repeated variables, at level 0.
  void add_clause(std::span<const Lit> clause);
  bool inconsistent() const { return inconsistent_; }

  bool is_true(Lit lit) const { return values_[lit] > 0; }
  bool is_false(Lit lit) const { return values_[lit] < 0; }
  bool is_assigned(Var var) const { return values_[make_lit(var)] != 0; }
  uint32_t level() const { return size32(level_starts_); }
  std::span<const Lit> trail() const { return {trail_.data(), trail_size_}; }
  // The trail from the decision of an open level on.
  std::span<const Lit> trail_from(uint32_t first_level) const {
    return trail().subspan(level_starts_[first_level - 1]);
  }

  // Opens a level, assigns the unassigned literal and propagates. On a conflict, learns a clause and returns false.
  // The level stays open in both cases.
  bool assume(Lit lit);
  void backtrack(uint32_t level);

  // `solve` looks for a model of the variables in `scope` that agrees with the trail. No unsatisfied clause may link
  // them to other unassigned variables. If there is a model, `phase` holds it afterwards. Literals that turn out to be
  // implied stay on the trail. After the answer `unknown`, another call goes on from there.
  void begin_solve(std::span<const Var> scope);
  Answer solve(uint64_t max_conflicts);

  // For a series of calls about the same variables, each of which starts and ends at level 0. The solver first
  // decides the variables that took part in earlier conflicts, and then the others in the order of `scope`.
  void set_scope(std::span<const Var> scope);
  Answer solve_under(std::span<const Lit> assumptions, uint64_t max_conflicts);

  std::vector<Lit> phase;             // per variable, the literal to try first
  std::vector<double> activity;       // per variable, how much it took part in recent conflicts
  double activity_unit = 1;           // what the next conflict adds
  std::vector<float> conflict_score;  // like `activity`, but it decays much more slowly
  uint32_t max_backjump = none;       // levels; a conflict that would undo more undoes only one
  uint64_t ticks = 0;                 // work done, in a unit that is the same on every machine
  uint64_t conflicts = 0, chronological_backtracks = 0;

 private:
  // A clause is stored in the arena as its size, its state and then its literals. The state is `original`, or for a
  // learned clause its glue, with `used_flag` set if a conflict has used it since the last reduction.
  using ClauseRef = uint32_t;
  static constexpr uint32_t header_size = 2;
  static constexpr uint32_t original = 0, used_flag = 1u << 31;

  struct Watch {
    Lit blocker;
    ClauseRef clause;
  };
  struct VarData {
    uint32_t level;
    uint32_t reason;  // `none`, 2 * a ClauseRef, or 2 * the other literal of a binary clause + 1
  };

  std::span<Lit> literals(ClauseRef ref) { return {&arena_[ref + header_size], arena_[ref]}; }
  void assign(Lit lit, uint32_t reason) {
    assert(!is_assigned(var_of(lit)));
    values_[lit] = 1;
    values_[negated(lit)] = -1;
    var_data_[var_of(lit)] = {level(), reason};
    trail_[trail_size_++] = lit;
  }
  uint32_t attach(std::span<const Lit> clause, uint32_t state);
  bool propagate();

  // learn.cpp
  std::span<const Lit> reason_of(Var var, Lit& binary);
  uint32_t learn();
  void bump_variable_score(Var var);
  bool is_redundant(Var var, uint32_t depth);
  void assign_learned();
  void reduce_learned_clauses();

  // solve.cpp
  void backtrack_saving_phases(uint32_t level, uint32_t& cursor);

  // check/solver.cpp
  void check_propagated();
  void check_trail();
  void check_watches();
  void check_clauses();
  void check_learned() const;
  void check_model();
  WITH_ASSERTIONS(CheckBudget check_budget_, model_check_budget_);

  const Monitor& monitor_;
  bool inconsistent_ = false;
  std::vector<int8_t> values_;
  std::vector<VarData> var_data_;
  std::vector<Lit> trail_;
  uint32_t trail_size_ = 0, propagated_ = 0;
  std::vector<uint32_t> level_starts_;

  std::vector<std::vector<Lit>> implied_;    // by a true literal, through binary clauses
  std::vector<std::vector<Watch>> watches_;  // to visit when the literal becomes true
  std::vector<uint32_t> arena_;
  std::vector<ClauseRef> learned_refs_;
  uint64_t next_reduction_ = tuning::reduce_interval, reductions_ = 0;

  std::span<const Lit> conflict_;
  Lit binary_conflict_[2] = {};
  std::vector<Lit> learned_;
  uint32_t learned_reason_ = none, learned_glue_ = 0;
  enum Mark : uint8_t { unseen, in_clause, removable, needed };
  std::vector<Mark> marks_;
  std::vector<Var> marked_;
  std::vector<uint64_t> level_stamps_;

  struct ScopeEntry {
    uint64_t scope = 0, bumped = 0;  // the last solves in which the variable was in scope, and was bumped
    uint32_t position = 0;           // in `scope_`
  };
  std::vector<ScopeEntry> scope_entries_;
  std::span<const Var> scope_;
  bool scope_indexed_ = false;  // whether `scope_entries_` describes `scope_`
  uint64_t solves_ = 1;
  Heap<double> heap_{activity};
};

}  // namespace inc
