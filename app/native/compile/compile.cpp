// No one way to branch suits all formulas, and a bad one costs orders of magnitude. So a compile starts
// with the cheapest good guess, and while that has not finished it spends growing budgets on three things
// in turn: that search, a better decomposition for it, and a search guided by conflicts. Budgets are in
// ticks and not in seconds, which keeps the result the same on every run.
#include "compile/compile.hpp"

#include <memory>
#include <optional>

#include "compile/search.hpp"

namespace inc {
namespace {

// Returns whether a larger budget would find nothing more.
bool simplify(Problem& problem, uint64_t budget, const Monitor& monitor) {
  const bool complete = sweep(problem, budget, monitor);
  vivify(problem, budget, monitor);
  merge_binary_cycles(problem, monitor);
  return complete;
}

// Long resolvents remove more variables but can widen the decomposition, so they have to prove their worth.
void project(Problem& problem, uint64_t budget, const Monitor& monitor) {
  constexpr size_t short_resolvent = 2, long_resolvent = 8;
  eliminate_hidden(problem, short_resolvent, budget, monitor);
  merge_binary_cycles(problem, monitor);
  if (problem.unsatisfiable || std::ranges::none_of(problem.classes, &std::vector<Lit>::empty)) return;
  Problem bolder = problem;
  eliminate_hidden(bolder, long_resolvent, budget, monitor);
  merge_binary_cycles(bolder, monitor);
  const bool all_gone = std::ranges::none_of(bolder.classes, &std::vector<Lit>::empty);
  const double bold = decompose(bolder.cnf, 0, monitor).cost(), gentle = decompose(problem.cnf, 0, monitor).cost();
  if (all_gone || bold < gentle + 1) problem = std::move(bolder);
}

// How long a search would still take at its pace so far.
double remaining(const Search& search) { return double(search.ticks()) * (1 / std::max(search.fraction(), 1e-12) - 1); }

// Returns `none` if `only_briefly` and the first budget was not enough.
Node race(Workshop& workshop, Ordering ordering, bool only_briefly) {
  const Cnf& cnf = workshop.problem.cnf;
  Decomposition best = decompose(cnf, 0, workshop.monitor);
  const Branching branching = ordering == Ordering::fixed     ? Branching::fixed
                              : ordering == Ordering::dynamic ? Branching::scored
                                                              : Branching::separator;
  auto guided = std::make_unique<Search>(workshop, dissect(best), branching);
  std::unique_ptr<Search> scored;
  double guided_cost = best.cost();

  // Costs are binary logarithms. A search starts afresh only for a much better decomposition, and scores
  // alone can win only where every decomposition is wide.
  constexpr double worthwhile_gain = 2, wide = 20;
  uint64_t budget = 8'000'000 + 20 * cnf.clauses.items.size();
  for (uint64_t stage = 1;; budget += budget / 2, ++stage) {
    const bool scored_leads = scored && remaining(*scored) < remaining(*guided);
    if (const Node root = guided->run(scored_leads ? budget / 3 : budget); root != none || only_briefly) return root;

    if (remaining(*guided) > double(budget)) {
      Decomposition other = anneal(cnf, best, budget / 2, stage, workshop.monitor);
      if (other.cost() < best.cost()) best = std::move(other);
      if (best.cost() < guided_cost - worthwhile_gain) {
        guided_cost = best.cost();
        if (ordering == Ordering::fixed) workshop.cache = {};  // its nodes follow the old order
        guided.reset();
        guided = std::make_unique<Search>(workshop, dissect(best), branching);
        continue;
      }
    }

    if (ordering != Ordering::automatic || guided_cost < wide || stage == 1) continue;
    if (!scored) scored = std::make_unique<Search>(workshop, dissect(best), Branching::scored);
    if (const Node root = scored->run(scored_leads ? budget : budget / 3); root != none) return root;
  }
}

std::optional<Diagram> search(const Problem& problem, Ordering ordering, bool only_briefly, Monitor& monitor) {
  if (problem.unsatisfiable) return Diagram{0, false_node, {}, {}};
  // An ordered diagram has no decisions on hidden variables.
  const uint64_t budget = ordering == Ordering::fixed ? 0 : 20'000'000;
  Workshop workshop(problem, find_defined(problem, budget, monitor), monitor);
  const Node root = race(workshop, ordering, only_briefly);
  if (root == none) return std::nullopt;
  workshop.cache = {};
  return std::move(workshop.builder).finish(root);
}

}  // namespace

Diagram compile(Cnf cnf, Var num_shown, Ordering ordering, Monitor& monitor) {
  Problem problem(std::move(cnf), num_shown);
  substitute(problem, no_replacements(problem.cnf.num_vars));
  merge_binary_cycles(problem, monitor);
  // Preprocessing gets a larger budget only after a short search has shown that the formula is not easy.
  constexpr int max_attempts = 3;
  uint64_t budget = 500'000 + 20 * problem.cnf.clauses.items.size();
  for (int attempt = 1;; ++attempt, budget *= 8) {
    const bool last = simplify(problem, budget, monitor) || attempt == max_attempts;
    project(problem, 100 * budget, monitor);
    if (const auto core = search(problem, ordering, !last, monitor)) return restore(*core, problem);
  }
}

}  // namespace inc
