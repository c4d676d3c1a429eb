// Decide a variable, propagate, split into components, and compile each that the cache lacks.
//
// The search only enters components that are known to have a model. The first branch follows that model,
// and the second is shown satisfiable before any of its parts is entered. So no sibling is ever
// unsatisfiable, learned clauses never make a component look smaller than it is, and no cache entry has
// to be withdrawn. A component without shown variables is simply true.
#include "compile/search.hpp"

#include <algorithm>

namespace inc {

namespace {

Cnf in_order(Cnf cnf, const Order& order) {
  std::vector<Var> numbers(cnf.num_vars);
  for (Var i = 0; i < cnf.num_vars; ++i) numbers[order.sequence[i]] = i;
  for (Lit& lit : cnf.clauses.items) lit = make_lit(numbers[var_of(lit)], is_negative(lit));
  return cnf;
}

template <class T, class Of>
std::vector<T> in_order(const Order& order, Of of) {
  std::vector<T> values;
  for (Var var : order.sequence) values.push_back(of(var));
  return values;
}

}  // namespace

Workshop::Workshop(const Problem& input, std::vector<bool> may_decide, Monitor& watcher)
    : problem(input),
      decidable(std::move(may_decide)),
      monitor(watcher),
      builder(input.cnf.num_vars),
      free_nodes(input.cnf.num_vars, true_node) {
  // A free variable still ties the ones that are equal to it.
  const Node branches[] = {true_node, true_node};
  for (Var var = 0; var < problem.cnf.num_vars; ++var)
    if (problem.classes[var].size() > 1) free_nodes[var] = builder.intern(var, branches);
}

Search::Search(Workshop& workshop, const Order& order, Branching branching)
    : Search(workshop, order, branching, in_order(workshop.problem.cnf, order)) {}

Search::Search(Workshop& workshop, const Order& order, Branching branching, const Cnf& renumbered)
    : workshop_(workshop),
      branching_(branching),
      names_(order.sequence),
      depth_(in_order<uint32_t>(order, [&](Var var) { return order.depth[var]; })),
      shown_(in_order<uint8_t>(order, [&](Var var) { return workshop.problem.is_shown(var); })),
      decidable_(in_order<uint8_t>(order, [&](Var var) { return bool(workshop.decidable[var]); })),
      solver_(renumbered, workshop.monitor),
      splitter_(renumbered, names_, shown_),
      model_(names_.size()) {
  for (Var var = 0; var < names_.size(); ++var) {
    scope_.push_back(var);
    solver_.phase[var] = make_lit(var, !workshop.problem.witness[names_[var]]);
  }
  if (solver_.solve(scope_) != Answer::satisfiable) throw std::logic_error("preprocessing lost the model");
  model_ = solver_.phase;
  splitter_.split_all(solver_.trail(), parts_);
  frames_.push_back({{}, none, 0, 0, 0, none, 0});
  expand(frames_.back());
}

// Turns the latest split into conjuncts, and leaves on the stack the parts that have to be compiled.
void Search::expand(Frame& frame) {
  for (Lit lit : splitter_.implied)
    if (var_of(lit) != var_of(frame.decision) && shown_[var_of(lit)]) conjuncts_.push_back(node_of(lit));
  for (Var var : splitter_.free)
    if (const Node node = workshop_.free_nodes[names_[var]]; node != true_node) conjuncts_.push_back(node);
  frame.next_part = frame.first_part;
  size_t kept = frame.first_part;
  for (size_t i = kept; i < parts_.size(); ++i)
    if (const Node node = workshop_.cache.find(parts_[i].key); node != none) workshop_.builder.append(conjuncts_, node);
    else parts_[kept++] = parts_[i];
  parts_.resize(kept);
}

void Search::open(Component component) {
  if (component.num_shown == 0) return workshop_.cache.store(component.key, true_node);
  if (const Node node = workshop_.cache.find(component.key); node != none)
    return workshop_.builder.append(conjuncts_, node);
  const Lit decision = model_[choose(component)];
  frames_.push_back({component, decision, size32(parts_), 0, size32(conjuncts_), none, size32(repairs_)});
  const size_t start = solver_.trail().size();
  if (!solver_.assume(decision)) throw std::logic_error("a model led to a conflict");
  splitter_.split(component, solver_.trail().subspan(start), parts_);
  expand(frames_.back());
}

bool Search::open_second_branch(Frame& frame) {
  const size_t start = solver_.trail().size();
  if (!solver_.assume(negated(frame.decision))) return false;
  for (;;) {
    const size_t assigned = solver_.trail().size();
    splitter_.split(frame.component, solver_.trail().subspan(start), parts_);
    expand(frame);
    if (parts_.size() == frame.first_part || repair_model(start)) return true;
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
  parts_.resize(frame.first_part);
  splitter_.undo();
  solver_.backtrack(size32(frames_) - 2);
}

Node Search::combine(const Frame& frame, bool has_second_branch) {
  const Var var = var_of(frame.decision);
  if (!has_second_branch) {
    if (shown_[var]) conjuncts_.push_back(node_of(frame.decision));
    return workshop_.builder.conjoin(std::span(conjuncts_).subspan(frame.first_conjunct));
  }
  auto lo = std::span(conjuncts_).subspan(frame.first_conjunct, frame.second_branch - frame.first_conjunct);
  auto hi = std::span(conjuncts_).subspan(frame.second_branch);
  if (!is_negative(frame.decision)) std::swap(lo, hi);
  return workshop_.builder.decide(shown_[var] ? names_[var] : hidden_decision, lo, hi,
                                  workshop_.free_nodes[names_[var]]);
}

void Search::close(Node node) {
  const Frame& frame = frames_.back();
  workshop_.cache.store(frame.component.key, node);
  for (; repairs_.size() > frame.first_repair; repairs_.pop_back()) model_[var_of(repairs_.back())] = repairs_.back();
  conjuncts_.resize(frame.first_conjunct);
  workshop_.builder.append(conjuncts_, node);
  frames_.pop_back();
}

// Another search may have finished a component that this one is in the middle of.
void Search::skip_finished() {
  for (size_t depth = 1; depth < frames_.size(); ++depth)
    if (const Node node = workshop_.cache.find(frames_[depth].component.key); node != none) {
      for (; frames_.size() > depth + 1; frames_.pop_back()) leave_branch(frames_.back());
      leave_branch(frames_.back());
      close(node);
    }
}

Node Search::run(uint64_t budget) {
  skip_finished();
  for (const uint64_t start = ticks(); ticks() - start < budget;) {
    Frame& frame = frames_.back();
    if (frame.next_part < parts_.size()) {
      if (++decisions_ % 256 == 0) {
        workshop_.monitor.check();
        workshop_.monitor.nodes = workshop_.builder.diagram().labels.size();
        workshop_.monitor.fraction = std::max(workshop_.monitor.fraction.load(), fraction());
      }
      open(parts_[frame.next_part++]);
      continue;
    }
    if (frames_.size() == 1) return workshop_.builder.conjoin(conjuncts_);
    leave_branch(frame);
    const bool was_second = frame.second_branch != none;
    if (!was_second) {
      frame.second_branch = size32(conjuncts_);
      if (open_second_branch(frame)) continue;
      solver_.backtrack(size32(frames_) - 2);
    }
    close(combine(frame, was_second));
  }
  return none;
}

double Search::fraction() const {
  double done = 0, share = 1;
  for (size_t depth = 0; depth < frames_.size() && share > 1e-12; ++depth) {
    const Frame& frame = frames_[depth];
    if (depth) share /= 2;
    if (frame.second_branch != none) done += share;
    const size_t end = depth + 1 < frames_.size() ? frames_[depth + 1].first_part : parts_.size();
    double behind = 0, current = 0, total = 0;
    for (size_t i = frame.first_part; i < end; ++i) {
      const double size = double(parts_[i].num_vars) * parts_[i].num_vars;
      total += size;
      if (i + 1 < frame.next_part) behind += size;
      if (i + 1 == frame.next_part) current = size;
    }
    if (total == 0) break;
    done += share * behind / total;
    share *= current / total;
  }
  return done;
}

}  // namespace inc
