#include "compile/team.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "check/check.hpp"
#include "compile/compile.hpp"
#include "compile/dpll.hpp"

namespace inc {
namespace {

bool is_placeholder(const Diagram& diagram, Node node) {
  return diagram.label(node) == hidden_decision && diagram.children(node)[0] == diagram.children(node)[1];
}

}  // namespace

Team::Team(SharedState& shared, const Decomposition& decomposition, std::optional<Branching> branching,
           const char* phase)
    : phase_(phase), branching_(branching) {
  Member& member = members_[owner];
  member.shared = &shared;
  const auto run = [&] {
    order_ = dissect(decomposition, shared.controls);
    // The input's numbering keeps the values of a parameter in one word.
    if (!branching) std::ranges::sort(order_.sequence);
    member.search = make_search(shared);
    jobs_.push_back({owner, none, member.search->whole_formula()});
    member.jobs.push_back(0);
  };
  shared.controls.count_uses(Technique::search);
  shared.controls.measure(phase, run, [&](Figures& figures) {
    figures["calls"] += 1;
    figures["variables"] = shared.problem.cnf.num_vars;
    figures["undefined"] = double(std::ranges::count(shared.decidable, false));
    figures["clauses"] = shared.problem.cnf.clauses.size();
    decomposition.describe(figures);
  });
}

std::unique_ptr<Search> Team::make_search(SharedState& shared) const {
  if (branching_) return std::make_unique<CdclSearch>(shared, order_, *branching_);
  return std::make_unique<DpllSearch>(shared, order_);
}

bool Team::run_as(const char* phase, uint64_t budget, size_t index) {
  Member& member = members_[index];
  Search& search = *member.search;
  const auto run = [&] {
    const uint64_t end = search.ticks() + budget;
    const bool has_new_jobs = search.is_idle() && !member.jobs.empty();
    while (!member.jobs.empty() && search.ticks() < end) {
      Job& job = jobs_[member.jobs.front()];
      const uint64_t slice = std::min(end - search.ticks(), tuning::slice_ticks);
      if (search.is_idle()) search.start(std::exchange(job.task, {{}, {}, 0}));
      job.result = search.run(slice);
      if (search.is_idle()) member.jobs.pop_front();
      if (!has_helper()) record_progress();
    }
    if (has_new_jobs) member.batch = member.jobs.empty() ? std::min(2 * member.batch, tuning::max_job_batch) : 1;
  };
  member.shared->controls.measure(phase, run, [&](Figures& figures) { search.report_counters(figures); });
  if (has_helper()) return false;
  last_phase_ = phase;
  return member.jobs.empty();
}

bool Team::share_work(SharedState& helpers_state) {
  if (!has_helper()) members_[helper] = {&helpers_state, make_search(helpers_state), {}};
  record_progress();
  for (const size_t index : {owner, helper}) {
    Member& member = members_[index];
    if (!member.jobs.empty()) continue;
    while (member.jobs.size() < member.batch) {
      Node placeholder = none;
      std::optional<Task> task = members_[1 - index].search->give_away(placeholder);
      if (!task) break;
      member.shared->controls.count_uses(Technique::work_sharing);
      member.jobs.push_back(jobs_.size());
      jobs_.push_back({index, placeholder, std::move(*task)});
    }
  }
  return !members_[owner].jobs.empty() || !members_[helper].jobs.empty();
}

void Team::record_progress() {
  Progress progress{0, 1};
  uint64_t nodes = 0;
  for (const Member& member : members_) {
    if (!member.search) continue;
    progress.ticks += double(member.search->ticks());
    progress.fraction -= member.search->remaining_share();
    for (const size_t job : member.jobs) progress.fraction -= jobs_[job].task.share;
    nodes += member.shared->builder.diagram().labels.size();
  }
  history_.push_back(progress);
  Monitor& monitor = shared().monitor;
  monitor.nodes = std::max(monitor.nodes.load(), nodes);
  monitor.fraction = std::max(monitor.fraction.load(), progress.fraction);
}

double Team::estimate_remaining_ticks() const {
  const Progress now = history_.back();
  const Progress before = *std::prev(std::ranges::upper_bound(history_, now.ticks / 2, {}, &Progress::ticks));
  const double gained = std::max(now.fraction - before.fraction, tuning::min_search_fraction);
  return (now.ticks - before.ticks) * (1 - now.fraction) / gained;
}

// For each of a member's nodes that has no placeholder below it, and that a job needs, the same node of the owner.
std::vector<Node> Team::copy_complete_nodes(size_t index) {
  const Diagram& diagram = members_[index].shared->builder.diagram();
  std::vector<bool> is_needed(diagram.size(), index == owner);
  for (const Job& job : jobs_)
    if (job.member == index) is_needed[job.result] = true;
  for (Node node = diagram.size(); index == helper && node-- > diagram.first_inner();)
    if (is_needed[node])
      for (const Node child : diagram.children(node)) is_needed[child] = true;

  std::vector<Node> images(diagram.size(), none);
  std::iota(images.begin(), images.begin() + diagram.first_inner(), 0);
  std::vector<Node> children;
  for (Node node = diagram.first_inner(); node < diagram.size(); ++node) {
    if (!is_needed[node] || is_placeholder(diagram, node)) continue;
    shared().monitor.check();
    children.clear();
    for (const Node child : diagram.children(node)) children.push_back(images[child]);
    if (std::ranges::count(children, none) > 0) continue;
    if (index == owner) images[node] = node;
    else if (diagram.is_conjunction(node)) images[node] = shared().builder.conjoin(children);
    else images[node] = shared().builder.intern(diagram.label(node), children);
  }
  return images;
}

// Replaces every placeholder by its job's result, and reduces the nodes above it again. A job's variables are fewer
// than those of any node above its placeholder, so there is no cycle.
Node Team::merge_jobs() {
  using Source = std::pair<size_t, Node>;  // a member, and one of its nodes
  SharedState& target = shared();
  std::array images{copy_complete_nodes(owner), copy_complete_nodes(helper)};
  std::map<Source, Source> results;
  for (const Job& job : std::span(jobs_).subspan(1))
    results[{1 - job.member, job.placeholder}] = {job.member, job.result};

  std::vector<Source> stack{{owner, jobs_[0].result}};
  std::array<std::vector<Node>, 2> lists;
  while (!stack.empty()) {
    const auto [index, node] = stack.back();
    std::vector<Node>& image = images[index];
    if (image[node] != none) {
      stack.pop_back();
      continue;
    }
    const Diagram& diagram = members_[index].shared->builder.diagram();
    const uint32_t label = diagram.label(node);
    const auto children = diagram.children(node);
    if (is_placeholder(diagram, node)) {
      const Source result = results.at(stack.back());
      image[node] = images[result.first][result.second];
      if (image[node] == none) stack.push_back(result);
      continue;
    }
    const size_t waiting = stack.size();
    for (const Node child : children)
      if (image[child] == none) stack.emplace_back(index, child);
    if (stack.size() > waiting) continue;
    const auto list_images = [&](size_t side, std::span<const Node> nodes) -> SharedState::Branch {
      lists[side].clear();
      for (const Node child : nodes) {
        if (image[child] == false_node) return std::nullopt;
        target.builder.append(lists[side], image[child]);
      }
      return lists[side];
    };
    image[node] = label == conjunction
                      ? target.decide(hidden_decision, list_images(0, children), std::nullopt)
                      : target.decide(label, list_images(0, children.first(1)), list_images(1, children.last(1)));
  }
  return images[owner][jobs_[0].result];
}

Diagram Team::finish() {
  SharedState& state = shared();
  state.controls.set_winner(last_phase_);
  Diagram diagram;
  const auto run = [&] {
    for (const Member& member : members_)
      if (member.shared != nullptr) member.shared->cache = {};
    const Node root = jobs_.size() > 1 ? merge_jobs() : jobs_[0].result;
    const Diagram core = std::move(state.builder).finish(root);
    WITH_ASSERTIONS(check_compiled(core, state.problem));
    diagram = restore(core, state.problem);
  };
  state.controls.measure("restoring", run, [&](Figures& figures) { figures["nodes"] = double(diagram.labels.size()); });
  return diagram;
}

}  // namespace inc
