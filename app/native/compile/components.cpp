// A decision usually cuts a few small parts off one large part, so a split does not walk the whole component. It
// starts from the boundary, the open variables that share a clause with a newly assigned one, and advances two
// walks alternately (Even and Shiloach, 1981). If the walks meet, they are in the same part. If one runs out of
// variables, it has found a whole part. What remains at the end is the large part, whose key and size follow by
// subtraction.
#include "compile/components.hpp"

#include <numeric>

#include "base/assertions.hpp"
#include "base/hash.hpp"
#include "base/tuning.hpp"

namespace inc {

Splitter::Splitter(const Cnf& cnf, std::span<const Var> problem_vars, std::vector<uint8_t> projected)
    : projected_(std::move(projected)), component_of_(cnf.num_vars, none) {
  std::vector<std::pair<Lit, uint32_t>> by_last_literal;
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c)
    if (cnf.clauses[c].size() > 2) by_last_literal.push_back({std::ranges::max(cnf.clauses[c]), c});
  std::ranges::sort(by_last_literal);
  for (auto [last, c] : by_last_literal) long_clauses_.add(cnf.clauses[c]);

  const auto index = [&](size_t num_lists, auto entry) {
    return group_into_bits(num_lists, [&](auto emit) {
      for (uint32_t c = 0; c < long_clauses_.size(); ++c)
        for (Lit lit : long_clauses_[c]) entry(emit, c, lit);
    });
  };
  clauses_of_var_ = index(cnf.num_vars, [](auto emit, uint32_t c, Lit lit) { emit(var_of(lit), c); });
  clauses_of_lit_ = index(2 * size_t(cnf.num_vars), [](auto emit, uint32_t c, Lit lit) { emit(lit, c); });
  vars_of_clause_ = index(long_clauses_.size(), [](auto emit, uint32_t c, Lit lit) { emit(c, var_of(lit)); });
  neighbours_ = group_into_bits(cnf.num_vars, [&](auto emit) {
    for (uint32_t c = 0; c < cnf.clauses.size(); ++c)
      if (const auto clause = cnf.clauses[c]; clause.size() == 2) {
        emit(var_of(clause[0]), var_of(clause[1]));
        emit(var_of(clause[1]), var_of(clause[0]));
      }
  });

  const auto random_key = [](uint64_t number) {
    SplitMix random(mix(number + 1));
    return ComponentKey{random.next(), random.next()};
  };
  for (Var problem_var : problem_vars) var_keys_.push_back(random_key(2 * uint64_t(problem_var)));
  for (auto [last, c] : by_last_literal) clause_keys_.push_back(random_key(2 * uint64_t(c) + 1));
  open_vars_.resize(cnf.num_vars / 64 + 1);
  open_clauses_.resize(long_clauses_.size() / 64 + 1);
  on_boundary_.resize(open_vars_.size());
  seen_clauses_.resize(open_clauses_.size());
  for (Walk* walk : {&main_, &side_}) {
    walk->vars.resize(cnf.num_vars);
    walk->clauses.resize(long_clauses_.size());
    walk->reached.resize(open_vars_.size());
  }
}

void Splitter::start(Walk& walk, Var var) {
  assert(contains(open_vars_, var) && !contains(walk.reached, var));
  walk.vars[walk.num_vars++] = var;
  flip(walk.reached, var);
}

// Expands one variable, and returns whether that met the other walk.
inline bool Splitter::step(Walk& walk, const Walk& other) {
  assert(!walk.exhausted());
  const Var var = walk.vars[walk.next++];
  uint64_t met = 0;
  const auto reach = [&](Bits bits) {
    const uint64_t open = bits.mask & open_vars_[bits.word];
    const uint64_t fresh = open & ~(walk.reached[bits.word] | other.reached[bits.word]);
    met |= open & other.reached[bits.word];
    walk.reached[bits.word] |= fresh;
    for_each_bit(bits.word, fresh, [&](Var found) { walk.vars[walk.num_vars++] = found; });
  };
  for (Bits bits : neighbours_[var]) reach(bits);
  for (Bits bits : clauses_of_var_[var]) {
    const uint64_t fresh = bits.mask & open_clauses_[bits.word] & ~seen_clauses_[bits.word];
    seen_clauses_[bits.word] |= fresh;
    for_each_bit(bits.word, fresh, [&](uint32_t clause) {
      walk.clauses[walk.num_clauses++] = clause;
      for (Bits vars : vars_of_clause_[clause]) reach(vars);
    });
  }
  return met;
}

void Splitter::merge_into(Walk& walk, Walk& other) {
  for (uint32_t i = 0; i < other.num_vars; ++i) {
    flip(other.reached, other.vars[i]);
    start(walk, other.vars[i]);
    if (i < other.next) std::swap(walk.vars[walk.next++], walk.vars[walk.num_vars - 1]);
  }
  for (uint32_t i = 0; i < other.num_clauses; ++i) walk.clauses[walk.num_clauses++] = other.clauses[i];
  other.num_vars = other.num_clauses = other.next = 0;
}

void Splitter::clear(Walk& walk) {
  ticks +=
      tuning::ticks_per_expanded_var * walk.next + walk.num_vars + tuning::ticks_per_visited_clause * walk.num_clauses;
  for (uint32_t i = 0; i < walk.num_vars; ++i) walk.reached[walk.vars[i] / 64] = 0;
  for (uint32_t i = 0; i < walk.num_clauses; ++i) flip(seen_clauses_, walk.clauses[i]);
  walk.num_vars = walk.num_clauses = walk.next = 0;
}

// Makes a component of what an exhausted walk has found, and subtracts it from `rest`.
void Splitter::detach(Walk& walk, Component& rest, std::vector<Component>& parts) {
  assert(walk.exhausted() && walk.num_vars > 0);
  const uint32_t first = size32(lists_);
  Component part{first, first, first + walk.num_vars, walk.num_vars, 0, {}};
  for (Var var : std::span(walk.vars).first(walk.num_vars)) {
    assert(component_of_[var] == rest.id);
    lists_.push_back(var);
    component_of_[var] = part.id;
    part.key ^= var_keys_[var];
    part.num_projected += projected_[var];
  }
  for (uint32_t i = 0; i < walk.num_clauses; ++i) part.key ^= clause_keys_[walk.clauses[i]];
  rest.key ^= part.key;
  rest.num_vars -= part.num_vars;
  rest.num_projected -= part.num_projected;
  if (part.num_vars == 1) free.push_back(walk.vars[0]);
  else parts.push_back(part);
  clear(walk);
}

void Splitter::split_all(std::span<const Lit> assigned, std::span<const Var> vars, std::vector<Component>& parts) {
  assert(parts.empty() && undos_.empty());
  std::ranges::fill(open_vars_, ~uint64_t(0));
  std::ranges::fill(open_clauses_, ~uint64_t(0));
  std::ranges::fill(component_of_, none);
  for (auto* list : {&lists_, &closed_vars_, &closed_clauses_, &implied, &free}) list->clear();
  Component rest{none, 0, 0, size32(assigned), 0, {}};
  close_assigned(rest, assigned);
  std::erase_if(implied, [&](Lit lit) { return !std::ranges::binary_search(vars, var_of(lit)); });
  for (const Var var : vars) {
    if (component_of_[var] != none || !contains(open_vars_, var)) continue;
    for (start(main_, var); !main_.exhausted();) step(main_, side_);
    detach(main_, rest, parts);
  }
  WITH_ASSERTIONS(check_split(vars.size(), parts));
}

// Closes the assigned variables and the clauses they satisfy, and collects the boundary. Every part of the split
// contains a variable of the boundary.
void Splitter::close_assigned(Component& rest, std::span<const Lit> assigned) {
  const size_t first_clause = closed_clauses_.size();
  for (Lit lit : assigned) {
    const Var var = var_of(lit);
    if (component_of_[var] != rest.id) continue;  // a learned clause reached into another component
    assert(contains(open_vars_, var));
    flip(open_vars_, var);
    closed_vars_.push_back(var);
    implied.push_back(lit);
    rest.key ^= var_keys_[var];
    rest.num_projected -= projected_[var];
    for (Bits bits : clauses_of_lit_[lit]) {
      for_each_bit(bits.word, bits.mask & open_clauses_[bits.word], [&](uint32_t clause) {
        closed_clauses_.push_back(clause);
        rest.key ^= clause_keys_[clause];
      });
      open_clauses_[bits.word] &= ~bits.mask;
    }
  }
  rest.num_vars -= size32(implied);
  ticks += tuning::ticks_per_split + tuning::ticks_per_closed_var * implied.size() +
           tuning::ticks_per_visited_clause * (closed_clauses_.size() - first_clause);
  if (rest.num_vars == 0) return;

  const auto add_to_boundary = [&](Bits bits) {
    const uint64_t fresh = bits.mask & open_vars_[bits.word] & ~on_boundary_[bits.word];
    on_boundary_[bits.word] |= fresh;
    for_each_bit(bits.word, fresh, [&](Var var) { boundary_.push_back(var); });
  };
  for (size_t i = first_clause; i < closed_clauses_.size(); ++i)
    for (Bits bits : vars_of_clause_[closed_clauses_[i]]) add_to_boundary(bits);
  for (Lit lit : implied) {
    for (Bits bits : neighbours_[var_of(lit)]) add_to_boundary(bits);
    for (Bits bits : clauses_of_lit_[negated(lit)])
      for_each_bit(bits.word, bits.mask & open_clauses_[bits.word], [&](uint32_t clause) {
        for (Bits vars : vars_of_clause_[clause])
          if (const uint64_t open = vars.mask & open_vars_[vars.word])
            return add_to_boundary({open & -open, vars.word});
      });
  }
}

void Splitter::split(const Component& parent, std::span<const Lit> assigned, std::vector<Component>& parts) {
  WITH_ASSERTIONS(save_state_hash());
  WITH_ASSERTIONS(const size_t first_part = parts.size());
  undos_.push_back({parent.id, size32(lists_), size32(closed_vars_), size32(closed_clauses_)});
  implied.clear();
  free.clear();
  Component rest = parent;
  close_assigned(rest, assigned);

  for (Var origin : boundary_) {
    on_boundary_[origin / 64] = 0;
    if (component_of_[origin] != parent.id || contains(main_.reached, origin)) continue;
    if (main_.num_vars == 0) {
      start(main_, origin);
      continue;
    }
    for (start(side_, origin);;) {
      if (step(side_, main_) || (!side_.exhausted() && !main_.exhausted() && step(main_, side_))) {
        merge_into(main_, side_);
      } else if (side_.exhausted()) {
        detach(side_, rest, parts);
      } else if (main_.exhausted()) {
        detach(main_, rest, parts);
        std::swap(main_, side_);
      } else {
        continue;
      }
      break;
    }
  }
  boundary_.clear();
  assert((rest.num_vars == 0) == (main_.num_vars == 0));
  assert(rest.num_vars != 1 || rest.key == var_keys_[main_.vars[0]]);
  if (rest.num_vars == 1) free.push_back(main_.vars[0]);
  else if (rest.num_vars) parts.push_back(rest);
  clear(main_);
  WITH_ASSERTIONS(check_split(parent.num_vars, std::span(parts).subspan(first_part)));
}

void Splitter::undo() {
  assert(!undos_.empty());
  const Undo undo = undos_.back();
  undos_.pop_back();
  for (; lists_.size() > undo.lists; lists_.pop_back()) component_of_[lists_.back()] = undo.id;
  for (; closed_vars_.size() > undo.closed_vars; closed_vars_.pop_back()) flip(open_vars_, closed_vars_.back());
  for (; closed_clauses_.size() > undo.closed_clauses; closed_clauses_.pop_back())
    flip(open_clauses_, closed_clauses_.back());
  WITH_ASSERTIONS(check_state_restored());
}

}  // namespace inc
