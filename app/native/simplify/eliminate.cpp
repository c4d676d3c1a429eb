// Bounded variable elimination (Eén and Biere, 2005). Replacing a variable's clauses by their
// resolvents quantifies it away, which is just what projection asks for a hidden variable.
#include <algorithm>

#include "base/assertions.hpp"
#include "base/tuning.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

class Eliminator {
 public:
  explicit Eliminator(const Cnf& cnf) : occurrences_(2 * size_t(cnf.num_vars)), marks_(2 * size_t(cnf.num_vars)) {
    for (uint32_t c = 0; c < cnf.clauses.size(); ++c) add(cnf.clauses[c]);
  }

  uint64_t ticks = 0;

  size_t cost(Var var) { return live(make_lit(var)).size() * live(make_lit(var, true)).size(); }

  bool eliminate(Var var, size_t max_length) {
    if (cost(var) > tuning::max_resolution_pairs) return false;
    const Lit pivot = make_lit(var);
    const std::vector<uint32_t> positive = occurrences_[pivot], negative = occurrences_[negated(pivot)];
    if (positive.empty() && negative.empty()) return false;

    Lists<Lit> resolvents;
    for (uint32_t p : positive)
      for (uint32_t n : negative) {
        assert(!removed_[p] && !removed_[n]);
        if (!resolve(clauses_[p], clauses_[n], var)) continue;
        resolvents.add(resolvent_);
        if (resolvent_.size() > max_length || resolvents.size() > positive.size() + negative.size()) return false;
      }
    for (const auto* side : {&positive, &negative})
      for (uint32_t c : *side) removed_[c] = true;
    for (uint32_t r = 0; r < resolvents.size(); ++r) add(resolvents[r]);
    return true;
  }

  Lists<Lit> result() const {
    Lists<Lit> kept;
    for (uint32_t c = 0; c < clauses_.size(); ++c)
      if (!removed_[c]) kept.add(clauses_[c]);
    return kept;
  }

 private:
  void add(std::span<const Lit> clause) {
    for (Lit lit : clause) occurrences_[lit].push_back(clauses_.size());
    clauses_.add(clause);
    removed_.push_back(false);
  }

  const std::vector<uint32_t>& live(Lit lit) {
    ticks += 1 + occurrences_[lit].size();
    std::erase_if(occurrences_[lit], [&](uint32_t c) { return removed_[c]; });
    return occurrences_[lit];
  }

  // Returns false for a tautology.
  bool resolve(std::span<const Lit> a, std::span<const Lit> b, Var pivot) {
    ticks += a.size() + b.size();
    resolvent_.clear();
    bool tautology = false;
    for (auto side : {a, b})
      for (Lit lit : side) {
        if (var_of(lit) == pivot || marks_[lit]) continue;
        tautology |= marks_[negated(lit)];
        marks_[lit] = true;
        resolvent_.push_back(lit);
      }
    for (Lit lit : resolvent_) marks_[lit] = false;
    return !tautology;
  }

  Lists<Lit> clauses_;
  std::vector<bool> removed_;
  std::vector<std::vector<uint32_t>> occurrences_;
  std::vector<bool> marks_;
  std::vector<Lit> resolvent_;
};

}  // namespace

void eliminate_hidden(Problem& problem, size_t max_length, Work& work, const Monitor& monitor) {
  std::vector<std::pair<size_t, Var>> hidden;
  for (Var var = 0; var < problem.cnf.num_vars; ++var)
    if (!problem.is_projected(var)) hidden.push_back({0, var});
  if (problem.unsatisfiable || hidden.empty()) return;

  Eliminator eliminator(problem.cnf);
  const Charge charge(work, eliminator);
  for (bool progress = true; progress && eliminator.ticks < work.budget;) {
    monitor.check();
    for (auto& [cost, var] : hidden) cost = eliminator.cost(var);
    std::ranges::sort(hidden);
    progress = std::erase_if(hidden, [&](auto entry) { return eliminator.eliminate(entry.second, max_length); }) > 0;
  }
  problem.cnf.clauses = eliminator.result();
  substitute(problem, no_replacements(problem.cnf.num_vars));
}

}  // namespace inc
