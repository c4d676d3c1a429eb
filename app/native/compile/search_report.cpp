// Starting, running and finishing a search as phases of the report.
#include <algorithm>
#include <utility>

#include "check/check.hpp"
#include "compile/compile.hpp"
#include "compile/search.hpp"

namespace inc {

std::unique_ptr<Search> Search::start(SharedState& shared, const Decomposition& decomposition, Branching branching,
                                      const char* phase) {
  std::unique_ptr<Search> search;
  const auto run = [&] {
    search = std::make_unique<Search>(shared, dissect(decomposition, shared.controls), branching);
    search->phase_ = phase;
  };
  shared.controls.count_uses(Technique::search);
  shared.controls.measure(phase, run, [&](Figures& figures) {
    figures["calls"] += 1;
    figures["variables"] = shared.problem.cnf.num_vars;
    figures["undefined"] = double(std::ranges::count(shared.decidable, false));
    figures["clauses"] = shared.problem.cnf.clauses.size();
    decomposition.describe(figures);
    if (search) search->report_counters(figures);
  });
  return search;
}

Node Search::run_as(const char* phase, uint64_t budget) {
  Node root = none;
  const auto run = [&] {
    root = advance(budget);
    if (root != none) shared_state_.finisher = phase;
  };
  shared_state_.controls.measure(phase, run, [&](Figures& figures) { report_counters(figures); });
  return root;
}

void Search::report_counters(Figures& figures) {
  const Counters counters = std::exchange(unreported_, {});
  figures["ticks"] += double(ticks() - reported_ticks_);
  figures["conflicts"] += double(solver_.conflicts - reported_conflicts_);
  reported_ticks_ = ticks();
  reported_conflicts_ = solver_.conflicts;
  figures["decisions"] += double(counters.decisions);
  figures["cache_hits"] += double(counters.cache_hits);
  figures["solves"] += double(counters.solves);
  const Controls& controls = shared_state_.controls;
  controls.count_uses(Technique::cache, counters.cache_hits);
  controls.count_uses(Technique::look_ahead, counters.look_aheads);
  controls.count_uses(Technique::model_repair, counters.repairs);
}

Diagram finish_search(SharedState& shared, Node root) {
  shared.controls.set_winner(shared.finisher);
  Diagram diagram;
  const auto run = [&] {
    shared.cache = {};
    const Diagram core = std::move(shared.builder).finish(root);
    WITH_ASSERTIONS(check_compiled(core, shared.problem));
    diagram = restore(core, shared.problem);
  };
  const auto describe = [&](Figures& figures) { figures["nodes"] = double(diagram.labels.size()); };
  shared.controls.measure("restoring", run, describe);
  return diagram;
}

}  // namespace inc
