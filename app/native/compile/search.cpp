// Decide a variable, propagate, split into components, and compile each one that is not in the cache.
//
// The search enters only components that are known to have a model. The first branch follows that model, and the
// second is proved satisfiable before any of its parts is entered. So no sibling of a component is unsatisfiable,
// learned clauses never remove solutions from a component, and no cache entry has to be withdrawn. A component
// without projected variables compiles to true.
#include "compile/search.hpp"

#include <algorithm>

#include "base/assertions.hpp"
#include "base/tuning.hpp"

namespace inc {

namespace {

Cnf reordered(Cnf cnf, const DecisionOrder& order) {
  std::vector<Var> numbers(cnf.num_vars);
  for (Var i = 0; i < cnf.num_vars; ++i) numbers[order.sequence[i]] = i;
  for (Lit& lit : cnf.clauses.items) lit = make_lit(numbers[var_of(lit)], is_negative(lit));
  return cnf;
}

template <class T, class Of>
std::vector<T> reordered(const DecisionOrder& order, Of of) {
  std::vector<T> values;
  for (Var var : order.sequence) values.push_back(of(var));
  return values;
}

}  // namespace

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

Search::Search(SharedState& shared, const DecisionOrder& order, Branching branching)
    : Search(shared, order, branching, reordered(shared.problem.cnf, order)) {}

Search::Search(SharedState& shared, const DecisionOrder& order, Branching branching, const Cnf& renumbered)
    : shared_state_(shared),
      branching_(branching),
      problem_vars_(order.sequence),
      depth_(reordered<uint32_t>(order, [&](Var var) { return order.depth[var]; })),
      projected_(reordered<uint8_t>(order, [&](Var var) { return shared.problem.is_projected(var); })),
      decidable_(reordered<uint8_t>(order, [&](Var var) { return bool(shared.decidable[var]); })),
      solver_(renumbered, shared.monitor),
      splitter_(renumbered, problem_vars_, projected_),
      model_(problem_vars_.size()) {
  for (Var var = 0; var < problem_vars_.size(); ++var) {
    scope_.push_back(var);
    solver_.phase[var] = make_lit(var, !shared.problem.witness[problem_vars_[var]]);
  }
  if (solver_.solve(scope_) != Answer::satisfiable) throw std::logic_error("preprocessing lost the model");
  model_ = solver_.phase;
  splitter_.split_all(solver_.trail(), parts_);
  frames_.push_back({{}, none, 0, 0, 0, none, 0});
  collect_conjuncts(frames_.back());
}

Node Search::find_cached(const ComponentKey& key) {
  const Node node = shared_state_.cache.find(key);
  unreported_.cache_hits += node != none;
  return node;
}

void Search::store_cached(const ComponentKey& key, Node node) {
  if (uses_cache_) shared_state_.cache.store(key, node);
}

// Turns the latest split into conjuncts, and leaves on the stack the parts that have to be compiled.
void Search::collect_conjuncts(Frame& frame) {
  for (Lit lit : splitter_.implied)
    if (var_of(lit) != var_of(frame.decision) && projected_[var_of(lit)]) conjuncts_.push_back(node_of(lit));
  for (Var var : splitter_.free)
    if (const Node node = shared_state_.free_nodes[problem_vars_[var]]; node != true_node) conjuncts_.push_back(node);
  frame.next_part = frame.first_part;
  size_t kept = frame.first_part;
  for (size_t i = kept; i < parts_.size(); ++i)
    if (const Node node = find_cached(parts_[i].key); node != none) shared_state_.builder.append(conjuncts_, node);
    else parts_[kept++] = parts_[i];
  parts_.resize(kept);
}

void Search::enter_component(Component component) {
  WITH_ASSERTIONS(check_component(component));
  if (component.num_projected == 0) return store_cached(component.key, true_node);
  if (const Node node = find_cached(component.key); node != none) return shared_state_.builder.append(conjuncts_, node);
  const Lit decision = model_[choose_variable(component)];
  assert(decidable_[var_of(decision)]);
  ++unreported_.decisions;
  frames_.push_back({component, decision, size32(parts_), 0, size32(conjuncts_), none, size32(repairs_)});
  const size_t start = solver_.trail().size();
  if (!solver_.assume(decision)) throw std::logic_error("a model led to a conflict");
  splitter_.split(component, solver_.trail().subspan(start), parts_);
  collect_conjuncts(frames_.back());
}

bool Search::enter_second_branch(Frame& frame) {
  assert(parts_.size() == frame.first_part && conjuncts_.size() == frame.second_branch);
  const size_t start = solver_.trail().size();
  if (!solver_.assume(negated(frame.decision))) return false;
  for (;;) {
    const size_t assigned = solver_.trail().size();
    splitter_.split(frame.component, solver_.trail().subspan(start), parts_);
    collect_conjuncts(frame);
    if (parts_.size() == frame.first_part || (uses_repair_ && repair_model(start))) return true;
    const bool satisfiable = solve_parts(frame);
    if (satisfiable && solver_.trail().size() == assigned) return true;
    // Either there is no model, or the solver found more implied literals and the split is out of date.
    splitter_.undo();
    parts_.resize(frame.first_part);
    conjuncts_.resize(frame.second_branch);
    if (!satisfiable) return false;
  }
}

void Search::leave_branch(const Frame& frame) {
  assert(&frame == &frames_.back() && solver_.level() + 1 == frames_.size());
  assert(solver_.is_true(frame.second_branch == none ? frame.decision : negated(frame.decision)));
  parts_.resize(frame.first_part);
  splitter_.undo();
  solver_.backtrack(size32(frames_) - 2);
}

Node Search::combine(const Frame& frame, bool has_second_branch) {
  const Var var = var_of(frame.decision);
  if (!has_second_branch) {
    if (projected_[var]) conjuncts_.push_back(node_of(frame.decision));
    return shared_state_.builder.conjoin(std::span(conjuncts_).subspan(frame.first_conjunct));
  }
  auto lo = std::span(conjuncts_).subspan(frame.first_conjunct, frame.second_branch - frame.first_conjunct);
  auto hi = std::span(conjuncts_).subspan(frame.second_branch);
  if (!is_negative(frame.decision)) std::swap(lo, hi);
  return shared_state_.builder.decide(projected_[var] ? problem_vars_[var] : hidden_decision, lo, hi,
                                      shared_state_.free_nodes[problem_vars_[var]]);
}

void Search::finish_component(Node node) {
  assert(frames_.size() > 1 && solver_.level() + 2 == frames_.size());
  const Frame& frame = frames_.back();
  store_cached(frame.component.key, node);
  for (; repairs_.size() > frame.first_repair; repairs_.pop_back()) model_[var_of(repairs_.back())] = repairs_.back();
  assert(parts_.size() == frame.first_part && conjuncts_.size() >= frame.first_conjunct);
  conjuncts_.resize(frame.first_conjunct);
  shared_state_.builder.append(conjuncts_, node);
  frames_.pop_back();
}

// Leaves any component on the stack that another search has finished in the meantime.
void Search::skip_finished() {
  for (size_t depth = 1; depth < frames_.size(); ++depth)
    if (const Node node = find_cached(frames_[depth].component.key); node != none) {
      for (; frames_.size() > depth + 1; frames_.pop_back()) leave_branch(frames_.back());
      leave_branch(frames_.back());
      finish_component(node);
    }
}

Node Search::advance(uint64_t budget) {
  skip_finished();
  for (const uint64_t start = ticks(); ticks() - start < budget;) {
    Frame& frame = frames_.back();
    assert(solver_.level() + 1 == frames_.size());
    assert(frame.first_part <= frame.next_part && frame.next_part <= parts_.size());
    if (frame.next_part < parts_.size()) {
      if (++components_ % tuning::progress_interval == 0) {
        shared_state_.monitor.check();
        shared_state_.monitor.nodes =
            std::max<uint64_t>(shared_state_.monitor.nodes, shared_state_.builder.diagram().labels.size());
        shared_state_.monitor.fraction = std::max(shared_state_.monitor.fraction.load(), fraction());
      }
      enter_component(parts_[frame.next_part++]);
      continue;
    }
    if (frames_.size() == 1) return shared_state_.builder.conjoin(conjuncts_);
    leave_branch(frame);
    const bool was_second = frame.second_branch != none;
    if (!was_second) {
      frame.second_branch = size32(conjuncts_);
      if (enter_second_branch(frame)) continue;
      solver_.backtrack(size32(frames_) - 2);
    }
    finish_component(combine(frame, was_second));
  }
  return none;
}

double Search::estimate_remaining_ticks() const {
  return double(ticks()) * (1 / std::max(fraction(), tuning::min_search_fraction) - 1);
}

double Search::fraction() const {
  double done = 0, subtree_size = 1;
  for (size_t depth = 0; depth < frames_.size() && subtree_size > tuning::min_search_fraction; ++depth) {
    const Frame& frame = frames_[depth];
    if (depth) subtree_size /= 2;
    if (frame.second_branch != none) done += subtree_size;
    const size_t end = depth + 1 < frames_.size() ? frames_[depth + 1].first_part : parts_.size();
    double finished = 0, current = 0, total = 0;
    for (size_t i = frame.first_part; i < end; ++i) {
      const double size = double(parts_[i].num_vars) * parts_[i].num_vars;
      total += size;
      if (i + 1 < frame.next_part) finished += size;
      if (i + 1 == frame.next_part) current = size;
    }
    if (total == 0) break;
    done += subtree_size * finished / total;
    subtree_size *= current / total;
  }
  assert(done >= 0 && done <= 1);
  return done;
}

}  // namespace inc
