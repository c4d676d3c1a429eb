// Vivification (Piette, Hamadi and Saïs, 2008): assume a clause's literals false one by one, and propagate over the
// other clauses. Removing a literal or a clause removes edges from the primal graph, so the search finds components
// sooner.
#include <algorithm>
#include <numeric>
#include <utility>

#include "base/assertions.hpp"
#include "base/tuning.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

// Has its own propagation, because it must ignore the clause under test and `Solver` cannot do that.
class Vivifier {
 public:
  explicit Vivifier(const Cnf& cnf)
      : clauses_(cnf.clauses),
        sizes_(clauses_.size()),
        watches_(2 * size_t(cnf.num_vars)),
        values_(2 * size_t(cnf.num_vars)),
        frequency_(2 * size_t(cnf.num_vars)),
        reasons_(cnf.num_vars),
        involved_(cnf.num_vars),
        is_in_clause_(2 * size_t(cnf.num_vars)) {
    for (Lit lit : clauses_.items) ++frequency_[lit];
    for (uint32_t c = 0; c < clauses_.size(); ++c) {
      sizes_[c] = size32(clauses_[c]);
      watch(c);
    }
  }

  uint64_t ticks = 0;

  // Returns whether the clause changed.
  bool vivify(uint32_t c) {
    if (sizes_[c] < 2) return false;
    std::vector<Lit> clause(literals(c).begin(), literals(c).end());
    drop_implying_literals(clause);
    std::ranges::sort(clause, [&](Lit a, Lit b) { return std::pair(frequency_[a], a) > std::pair(frequency_[b], b); });
    skipped_ = c;
    uint32_t conflict = none;
    Lit implied = none;
    for (Lit lit : clause) {
      if (values_[lit] < 0) continue;
      if (values_[lit] > 0) {
        conflict = reasons_[var_of(implied = lit)];
        break;
      }
      assign(negated(lit), none);
      if ((conflict = propagate()) != none) break;
    }
    if (conflict != none) mark_involved(conflict);
    std::erase_if(clause, [&](Lit lit) {
      if (lit == implied) return false;
      return values_[lit] == 0 || reasons_[var_of(lit)] != none || (conflict != none && !involved_[var_of(lit)]);
    });
    for (Lit lit : trail_) values_[lit] = values_[negated(lit)] = 0, involved_[var_of(lit)] = false;
    trail_.clear();
    propagated_ = 0;

    assert(!clause.empty());
    const bool shorter = clause.size() < sizes_[c];
    if (conflict != none && clause.size() > 1) replace(c, {});
    else if (shorter) replace(c, clause);
    return shorter || conflict != none;
  }

  Lists<Lit> result() {
    Lists<Lit> kept;
    for (uint32_t c = 0; c < clauses_.size(); ++c)
      if (sizes_[c]) kept.add(literals(c));
    return kept;
  }

 private:
  struct Watch {
    Lit blocker;
    uint32_t clause;
  };

  std::span<Lit> literals(uint32_t c) { return {&clauses_.items[clauses_.starts[c]], sizes_[c]}; }

  // A literal is not needed if a binary clause says that it implies another one. Propagation would find that only if
  // the other one happened to be assumed first.
  void drop_implying_literals(std::vector<Lit>& clause) {
    if (clause.size() == 2) return;
    for (Lit lit : clause) is_in_clause_[lit] = true;
    std::erase_if(clause, [&](Lit lit) {
      const auto implies = [&](Watch watch) { return is_in_clause_[watch.blocker] && sizes_[watch.clause] == 2; };
      ticks += watches_[negated(lit)].size() / tuning::vivify_items_per_tick;
      is_in_clause_[lit] = std::ranges::none_of(watches_[negated(lit)], implies);
      return !is_in_clause_[lit];
    });
    for (Lit lit : clause) is_in_clause_[lit] = false;
  }

  void watch(uint32_t c) {
    if (sizes_[c] < 2) return;
    const auto clause = literals(c);
    watches_[clause[0]].push_back({clause[1], c});
    watches_[clause[1]].push_back({clause[0], c});
  }

  void replace(uint32_t c, std::span<const Lit> clause) {
    assert(trail_.empty() && clause.size() < sizes_[c]);
    for (Lit lit : literals(c).first(2)) {
      ticks += watches_[lit].size() / tuning::vivify_items_per_tick;
      std::erase_if(watches_[lit], [&](Watch watch) { return watch.clause == c; });
    }
    std::ranges::copy(clause, literals(c).begin());
    sizes_[c] = size32(clause);
    watch(c);
  }

  void assign(Lit lit, uint32_t reason) {
    assert(values_[lit] == 0);
    values_[lit] = 1;
    values_[negated(lit)] = -1;
    reasons_[var_of(lit)] = reason;
    trail_.push_back(lit);
  }

  // Returns a falsified clause, or `none`.
  uint32_t propagate() {
    while (propagated_ < trail_.size()) {
      const Lit falsified = negated(trail_[propagated_++]);
      std::vector<Watch>& watches = watches_[falsified];
      ticks += tuning::ticks_per_propagation + watches.size();
      for (size_t w = 0; w < watches.size(); ++w) {
        const auto [blocker, c] = watches[w];
        if (values_[blocker] > 0 || c == skipped_) continue;
        const auto clause = literals(c);
        assert(clause[0] == falsified || clause[1] == falsified);
        const Lit other = clause[0] ^ clause[1] ^ falsified;
        const auto open = std::find_if(clause.begin() + 2, clause.end(), [&](Lit lit) { return values_[lit] >= 0; });
        ticks += size_t(open - clause.begin()) / tuning::vivify_items_per_tick;
        if (open != clause.end()) {
          clause[0] = other;
          clause[1] = std::exchange(*open, falsified);
          watches_[clause[1]].push_back({other, c});
          watches[w--] = watches.back();
          watches.pop_back();
        } else if (values_[other] < 0) {
          return c;
        } else if (values_[other] == 0) {
          assign(other, c);
        }
      }
    }
    return none;
  }

  void mark_involved(uint32_t conflict) {
    for (Lit lit : literals(conflict)) involved_[var_of(lit)] = true;
    for (size_t i = trail_.size(); i--;)
      if (const Var var = var_of(trail_[i]); involved_[var] && reasons_[var] != none)
        for (Lit lit : literals(reasons_[var])) involved_[var_of(lit)] = true;
  }

  Lists<Lit> clauses_;
  std::vector<uint32_t> sizes_;
  std::vector<std::vector<Watch>> watches_;
  std::vector<int8_t> values_;
  std::vector<uint32_t> frequency_, reasons_;
  std::vector<uint8_t> involved_, is_in_clause_;
  std::vector<Lit> trail_;
  size_t propagated_ = 0;
  uint32_t skipped_ = none;
};

}  // namespace

void vivify(Problem& problem, Work& work, const Monitor& monitor) {
  if (problem.unsatisfiable) return;
  const Lists<Lit>& clauses = problem.cnf.clauses;
  std::vector<uint32_t> longest_first(clauses.size());
  std::iota(longest_first.begin(), longest_first.end(), 0);
  std::ranges::stable_sort(longest_first, std::greater(), [&](uint32_t c) { return clauses[c].size(); });
  Vivifier vivifier(problem.cnf);
  const Charge charge(work, vivifier);
  uint64_t budget = work.budget;
  for (uint32_t c : longest_first) {
    if (vivifier.ticks > budget) break;
    monitor.check();
    if (vivifier.vivify(c)) budget += tuning::vivify_bonus_ticks;
  }
  problem.cnf.clauses = vivifier.result();
}

}  // namespace inc
