// Decide a variable, propagate, split into components, and compile each one that is not in the cache. A component
// without projected variables compiles to true or false.
#include "compile/search.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/assertions.hpp"
#include "base/tuning.hpp"

namespace inc {

SharedState::SharedState(const Problem& input, std::vector<bool> may_decide, Monitor& progress_monitor,
                         const Controls& compile_controls)
    : problem(input),
      decidable(std::move(may_decide)),
      monitor(progress_monitor),
      controls(compile_controls),
      builder(input.cnf.num_vars),
      free_nodes(input.cnf.num_vars, true_node) {
  // A free variable needs a decision node if other variables are equivalent to it, because `restore` attaches them
  // to its branches.
  const Node branches[] = {true_node, true_node};
  for (Var var = 0; var < problem.cnf.num_vars; ++var)
    if (problem.classes[var].size() > 1) free_nodes[var] = builder.intern(var, branches);
}

Node SharedState::decide(uint32_t label, Branch lo, Branch hi) {
  if (lo && hi) return builder.decide(label, *lo, *hi, label == hidden_decision ? true_node : free_nodes[label]);
  if (!lo && !hi) return false_node;
  const std::span<Node> only = lo ? *lo : *hi;
  conjuncts_.assign(only.begin(), only.end());
  if (label != hidden_decision) conjuncts_.push_back(literal_node(make_lit(label, !hi)));
  return builder.conjoin(conjuncts_);
}

Search::Search(SharedState& shared, const DecisionOrder& order)
    : shared_(shared), problem_vars_(order.sequence), cnf_(shared.problem.cnf) {
  std::vector<Var> numbers(cnf_.num_vars);
  for (const Var var : order.sequence) {
    numbers[var] = size32(depth_);
    depth_.push_back(order.depth[var]);
    projected_.push_back(shared.problem.is_projected(var));
    decidable_.push_back(shared.decidable[var]);
  }
  for (Lit& lit : cnf_.clauses.items) lit = make_lit(numbers[var_of(lit)], is_negative(lit));
}

Task Search::whole_formula() const {
  Task task{{}, std::vector<Var>(cnf_.num_vars)};
  std::iota(task.vars.begin(), task.vars.end(), 0);
  return task;
}

void Search::start(Task task) {
  assert(is_idle() && parts_.empty());
  task_ = std::move(task);
  conjuncts_.clear();
  frames_.push_back({{}, none, 0, 0, 0});
  frames_[0].answer = enter_branch(frames_[0], none);
}

bool Search::look_up_parts(const Frame& frame) {
  size_t kept = frame.first_part;
  for (size_t i = kept + 1; i < parts_.size(); ++i) shared_.cache.prefetch(parts_[i].key);
  for (size_t i = kept; i < parts_.size(); ++i) {
    const Node node = shared_.cache.find(parts_[i].key);
    unreported_.cache_hits += node != none;
    if (node == false_node) return false;
    if (node == none) parts_[kept++] = parts_[i];
    else shared_.builder.append(conjuncts_, node);
  }
  parts_.resize(kept);
  return true;
}

void Search::clear_branch(Frame& frame) {
  parts_.resize(frame.next_part = frame.first_part);
  conjuncts_.resize(frame.second_branch == none ? frame.first_conjunct : frame.second_branch);
}

void Search::enter_component(Component component) {
  if (++components_ % tuning::progress_interval == 0) shared_.monitor.check();
  const Lit decision = choose(component);
  frames_.push_back({component, decision, size32(parts_), size32(parts_), size32(conjuncts_)});
  if (decision == none) return finish_component(true_node);
  ++unreported_.decisions;
  frames_.back().answer = enter_branch(frames_.back(), decision);
}

void Search::finish_branch(Frame& frame) {
  const bool holds = frame.answer == Answer::satisfiable;
  if (!holds) clear_branch(frame);
  parts_.resize(frame.next_part = frame.first_part);
  if (holds && frame.component.num_projected == 0) return finish_component(true_node);
  bool has_second_branch = holds;
  if (frame.second_branch == none) {
    frame.has_first_branch = holds;
    frame.second_branch = size32(conjuncts_);
    if (frame.placeholder == none) {
      frame.answer = enter_branch(frame, negated(frame.decision));
      return;
    }
    conjuncts_.push_back(frame.placeholder);
    has_second_branch = true;
  }
  SharedState::Branch lo, hi;
  const std::span<Node> all = conjuncts_;
  if (frame.has_first_branch) lo = all.subspan(frame.first_conjunct, frame.second_branch - frame.first_conjunct);
  if (has_second_branch) hi = all.subspan(frame.second_branch);
  if (!is_negative(frame.decision)) std::swap(lo, hi);
  const Var var = var_of(frame.decision);
  finish_component(shared_.decide(projected_[var] ? problem_vars_[var] : hidden_decision, lo, hi));
}

void Search::finish_component(Node node) {
  const Frame& frame = frames_.back();
  assert(frames_.size() > 1 && conjuncts_.size() >= frame.first_conjunct);
  if (uses_cache_ && !frame.is_incomplete) shared_.cache.store(frame.component.key, node);
  parts_.resize(frame.first_part);
  conjuncts_.resize(frame.first_conjunct);
  frames_.pop_back();
  if (node == false_node) frames_.back().answer = Answer::unsatisfiable;
  else shared_.builder.append(conjuncts_, node);
}

// Leaves any component on the stack that another search has finished in the meantime.
void Search::skip_finished() {
  for (size_t depth = 1; depth < frames_.size(); ++depth)
    if (const Node node = shared_.cache.find(frames_[depth].component.key); node != none) {
      for (; frames_.size() > depth + 1; frames_.pop_back()) leave_branch(frames_.back());
      leave_branch(frames_.back());
      finish_component(node);
    }
}

Node Search::run(uint64_t budget) {
  assert(!is_idle());
  skip_finished();
  for (const uint64_t start = ticks(); ticks() - start < budget;) {
    Frame& frame = frames_.back();
    assert(frame.first_part <= frame.next_part && frame.next_part <= parts_.size());
    if (frame.answer == Answer::unknown) {
      frame.answer = solve_branch(frame);
    } else if (frame.answer == Answer::satisfiable && frame.next_part < parts_.size()) {
      enter_component(parts_[frame.next_part++]);
    } else if (leave_branch(frame); frames_.size() > 1) {
      finish_branch(frame);
    } else {
      const Node node = frame.answer == Answer::satisfiable ? shared_.builder.conjoin(conjuncts_) : false_node;
      frames_.clear();
      parts_.clear();
      return node;
    }
  }
  return none;
}

// Calls `visit(depth, branch, waiting)` from the top down, while that returns true. `branch` is the share of the whole
// tree that a branch of the frame has, and `waiting` is the share of the current branch's parts that have not begun.
template <class Visit>
void Search::for_each_frame_share(Visit visit) const {
  double share = task_.share;
  for (size_t depth = 0; depth < frames_.size(); ++depth) {
    const Frame& frame = frames_[depth];
    const bool is_last = depth + 1 == frames_.size();
    if (depth) share /= 2;
    double waiting = 0, current = 0, total = 0;
    for (size_t i = frame.first_part; i < (is_last ? parts_.size() : frames_[depth + 1].first_part); ++i) {
      const double size = double(parts_[i].num_vars) * parts_[i].num_vars;
      total += size;
      if (i >= frame.next_part) waiting += size;
      if (i + 1 == frame.next_part) current = size;
    }
    if (!visit(depth, share, total == 0 ? share : share * waiting / total) || total == 0) return;
    share *= current / total;
  }
}

double Search::remaining_share() const {
  double remaining = 0;
  for_each_frame_share([&](size_t depth, double branch, double waiting) {
    const Frame& frame = frames_[depth];
    remaining += waiting + (depth && frame.second_branch == none && frame.placeholder == none ? branch : 0);
    return branch > tuning::min_search_fraction;
  });
  return remaining;
}

std::vector<Var> Search::find_component(Var start, std::span<const Lit> assigned) {
  if (occurrences_.size() == 0) occurrences_ = cnf_.occurrences();
  std::vector<bool> is_seen(cnf_.num_vars), is_closed(cnf_.clauses.size());
  for (const Lit lit : assigned) {
    is_seen[var_of(lit)] = true;
    for (const uint32_t c : occurrences_[lit]) is_closed[c] = true;
  }
  std::vector<Var> vars{start};
  is_seen[start] = true;
  for (size_t i = 0; i < 2 * vars.size(); ++i)
    for (const uint32_t c : occurrences_[make_lit(vars[i / 2], i % 2)]) {
      if (is_closed[c]) continue;
      is_closed[c] = true;
      for (const Lit lit : cnf_.clauses[c]) {
        if (!is_seen[var_of(lit)]) vars.push_back(var_of(lit));
        is_seen[var_of(lit)] = true;
      }
    }
  return vars;
}

std::optional<Task> Search::give_away(Node& placeholder) {
  std::optional<Task> task;
  for_each_frame_share([&](size_t depth, double branch, double) {
    Frame& frame = frames_[depth];
    if (depth == 0 || frame.second_branch != none || frame.placeholder != none) return true;
    if (frame.component.num_projected == 0) return false;
    task = Task{list_assigned(depth - 1), {}, branch};
    task->vars = find_component(var_of(frame.decision), task->assumed);
    assert(task->vars.size() == frame.component.num_vars);
    std::erase(task->vars, var_of(frame.decision));
    std::ranges::sort(task->vars);
    task->assumed.push_back(negated(frame.decision));
    placeholder = frame.placeholder = shared_.builder.add_placeholder();
    for (size_t above = 0; above <= depth; ++above) frames_[above].is_incomplete = true;
    return false;
  });
  return task;
}

void Search::report_counters(Figures& figures) {
  const Counters counters = std::exchange(unreported_, {});
  figures["ticks"] += double(ticks() - std::exchange(reported_ticks_, ticks()));
  figures["conflicts"] += double(counters.conflicts);
  figures["decisions"] += double(counters.decisions);
  figures["cache_hits"] += double(counters.cache_hits);
  figures["solves"] += double(counters.solves);
  shared_.controls.count_uses(Technique::cache, counters.cache_hits);
  shared_.controls.count_uses(Technique::look_ahead, counters.look_aheads);
  shared_.controls.count_uses(Technique::model_repair, counters.repairs);
}

}  // namespace inc
