// Min-fill: eliminate next the variable whose neighbours lack the fewest edges among them.
//
// Fill counts are kept up to date on an adjacency matrix of bits. A graph that is too large for the matrix is first
// shrunk by min-degree elimination on adjacency lists. The result only guides the search, so it may be approximate:
// a very long clause counts as a path instead of a clique, and a remainder that is too large or too dense becomes a
// path in order of degree.
#include "compile/elimination.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

#include "base/hash.hpp"
#include "base/tuning.hpp"
#include "base/work.hpp"
#include "check/check.hpp"
#include "sat/heap.hpp"

namespace inc {
namespace {

template <class Link>
void for_each_edge(const Cnf& cnf, size_t max_clique, Link link) {
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) {
    const auto clause = cnf.clauses[c];
    for (size_t i = 1; i < clause.size(); ++i)
      for (size_t j = clause.size() > max_clique ? i - 1 : 0; j < i; ++j) link(var_of(clause[i]), var_of(clause[j]));
  }
}

void record(Decomposition& result, Var var, std::span<const Var> neighbours) {
  result.elimination_order.push_back(var);
  result.later_neighbours.add(neighbours);
}

void eliminate_as_path(Decomposition& result, std::vector<std::pair<size_t, Var>> by_degree) {
  std::ranges::sort(by_degree);
  for (size_t i = 0; i < by_degree.size(); ++i)
    if (i + 1 < by_degree.size()) record(result, by_degree[i].second, {&by_degree[i + 1].second, 1});
    else record(result, by_degree[i].second, {});
}

class MinFill {
 public:
  MinFill(std::vector<Var> vars, Work& work)
      : work_(work),
        vars_(std::move(vars)),
        words_(vars_.size() / 64 + 1),
        rows_(words_ * vars_.size()),
        degree_(vars_.size()),
        fill_(vars_.size()),
        priorities_(vars_.size()) {}

  void link(uint32_t a, uint32_t b) {
    assert(a != b);
    row(a)[b / 64] |= uint64_t(1) << b % 64;
    row(b)[a / 64] |= uint64_t(1) << a % 64;
  }

  // Returns how many variables min-fill has chosen within its budget.
  size_t eliminate_all(Decomposition& result, uint64_t seed, const Monitor& monitor) {
    Heap<Priority> heap(priorities_);
    SplitMix random(seed);
    for (uint32_t v = 0; v < vars_.size(); ++v) {
      monitor.check();
      count_fill(v);
      priorities_[v] = {-fill_[v], -degree_[v], seed ? uint32_t(random.next()) : v};
      heap.push(v);
    }
    std::vector<uint32_t> neighbours;
    while (!heap.empty() && work_.ticks < work_.budget) {
      monitor.check();
      const uint32_t v = heap.pop();
      neighbours.clear();
      for_each_common(v, v, [&](uint32_t u) { neighbours.push_back(u); });
      eliminate(v, neighbours);
      for (uint32_t u : touched_) {
        is_touched_[u] = false;
        priorities_[u] = {-fill_[u], -degree_[u], std::get<2>(priorities_[u])};
        if (heap.contains(u)) heap.update(u);
      }
      touched_.clear();
      for (uint32_t& u : neighbours) u = vars_[u];
      record(result, vars_[v], neighbours);
    }
    std::vector<std::pair<size_t, Var>> rest;
    for (uint32_t v = 0; v < vars_.size(); ++v)
      if (heap.contains(v)) rest.push_back({size_t(degree_[v]), vars_[v]});
    eliminate_as_path(result, rest);
    return vars_.size() - rest.size();
  }

 private:
  using Priority = std::tuple<int32_t, int32_t, uint32_t>;

  uint64_t* row(uint32_t v) { return &rows_[words_ * v]; }
  bool linked(uint32_t a, uint32_t b) { return row(a)[b / 64] >> b % 64 & 1; }

  template <class Use>
  void for_each_common(uint32_t a, uint32_t b, Use use) {
    for (uint32_t w = 0; w < words_; ++w)
      for (uint64_t bits = row(a)[w] & row(b)[w]; bits; bits &= bits - 1)
        use(64 * w + uint32_t(std::countr_zero(bits)));
  }

  void count_fill(uint32_t v) {
    std::vector<uint32_t> used;
    for (uint32_t w = 0; w < words_; ++w)
      if (row(v)[w]) used.push_back(w);
    int32_t linked_pairs = 0;
    for_each_common(v, v, [&](uint32_t u) {
      ++degree_[v];
      for (uint32_t w : used) linked_pairs += std::popcount(row(v)[w] & row(u)[w]);
    });
    fill_[v] = (degree_[v] * (degree_[v] - 1) - linked_pairs) / 2;
  }

  void touch(uint32_t v) {
    if (!is_touched_[v]) touched_.push_back(v);
    is_touched_[v] = true;
  }

  void eliminate(uint32_t v, std::span<const uint32_t> neighbours) {
    for (size_t i = 0; i < neighbours.size() && fill_[v]; ++i)
      for (size_t j = 0; j < i; ++j) {
        const uint32_t a = neighbours[i], b = neighbours[j];
        if (linked(a, b)) continue;
        int32_t common = 0;
        for_each_common(a, b, [&](uint32_t u) { ++common, --fill_[u], touch(u); });
        fill_[a] += degree_[a]++ - common;
        fill_[b] += degree_[b]++ - common;
        link(a, b);
        work_.ticks += words_ + size_t(common);
      }
    assert(fill_[v] == 0 && size_t(degree_[v]) == neighbours.size());
    for (uint32_t u : neighbours) {
      fill_[u] -= degree_[u]-- - degree_[v];
      row(u)[v / 64] &= ~(uint64_t(1) << v % 64);
      touch(u);
    }
  }

  Work& work_;
  std::vector<Var> vars_;
  size_t words_;
  std::vector<uint64_t> rows_;
  std::vector<int32_t> degree_, fill_;
  std::vector<Priority> priorities_;
  std::vector<uint32_t> touched_;
  std::vector<uint8_t> is_touched_ = std::vector<uint8_t>(vars_.size());
};

// A graph from which variables are removed. Their edges stay in the lists, and are skipped.
class SparseGraph {
 public:
  explicit SparseGraph(Var num_vars) : adjacent_(num_vars), degrees_(num_vars), removed_(num_vars) {}

  uint32_t degree(Var var) const { return degrees_[var]; }

  void link(Var a, Var b) {
    assert(a != b && !removed_[a] && !removed_[b]);
    const uint64_t edge = uint64_t(std::min(a, b)) << 32u | std::max(a, b);
    if (numbers_.intern(mix(edge), size32(edges_), [&](uint32_t e) { return edges_[e] == edge; }) != edges_.size())
      return;
    edges_.push_back(edge);
    adjacent_[a].push_back(b), ++degrees_[a];
    adjacent_[b].push_back(a), ++degrees_[b];
  }

  std::span<const Var> neighbours(Var var) {
    std::erase_if(adjacent_[var], [&](Var other) { return removed_[other]; });
    return adjacent_[var];
  }

  // The caller calls `unlink_removed` on each neighbour.
  void remove(Var var) { removed_[var] = true; }
  void unlink_removed(Var neighbour) { --degrees_[neighbour]; }

 private:
  std::vector<std::vector<Var>> adjacent_;
  std::vector<uint32_t> degrees_;
  std::vector<bool> removed_;
  std::vector<uint64_t> edges_;
  UniqueTable numbers_;
};

// Variables that min-fill takes. Its matrix is bounded even if min-degree is off.
size_t matrix_capacity(const Controls& controls) {
  if (!controls.is_on(Technique::min_degree)) return tuning::max_matrix_vars;
  return controls.scaled(Technique::min_degree, tuning::max_matrix_vars);
}

void decompose_small(const Cnf& cnf, Decomposition& result, uint64_t seed, Work& work, const Controls& controls,
                     const Monitor& monitor) {
  std::vector<Var> vars(cnf.num_vars);
  for (Var var = 0; var < cnf.num_vars; ++var) vars[var] = var;
  MinFill min_fill(vars, work);
  for_each_edge(cnf, tuning::max_matrix_clique, [&](Var a, Var b) { min_fill.link(a, b); });
  controls.count_uses(Technique::min_fill, min_fill.eliminate_all(result, seed, monitor));
}

void decompose_large(const Cnf& cnf, Decomposition& result, uint64_t seed, Work& work, const Controls& controls,
                     const Monitor& monitor) {
  SparseGraph graph(cnf.num_vars);
  for_each_edge(cnf, tuning::max_sparse_degree, [&](Var a, Var b) { graph.link(a, b); });
  std::vector<int32_t> priorities(cnf.num_vars);
  Heap<int32_t> heap(priorities);
  for (Var var = 0; var < cnf.num_vars; ++var) {
    priorities[var] = -int32_t(graph.degree(var));
    heap.push(var);
  }
  size_t left = cnf.num_vars;
  std::vector<Var> neighbours;
  const size_t target = controls.scaled(Technique::min_degree, tuning::shrunk_graph_vars);
  for (; controls.is_on(Technique::min_degree) && left > target; --left) {
    monitor.check();
    const Var var = heap.pop();
    if (graph.degree(var) > tuning::max_sparse_degree) {
      heap.push(var);
      break;
    }
    neighbours.clear();
    std::ranges::copy(graph.neighbours(var), std::back_inserter(neighbours));
    std::ranges::sort(neighbours);
    graph.remove(var);
    for (size_t i = 0; i < neighbours.size(); ++i) {
      const Var a = neighbours[i];
      graph.unlink_removed(a);
      for (size_t j = i + 1; j < neighbours.size(); ++j) graph.link(a, neighbours[j]);
      priorities[a] = -int32_t(graph.degree(a));
      heap.update(a);
    }
    record(result, var, neighbours);
  }
  controls.count_uses(Technique::min_degree, cnf.num_vars - left);

  std::vector<Var> vars, numbers(cnf.num_vars);
  std::vector<std::pair<size_t, Var>> by_degree;
  for (Var var = 0; var < cnf.num_vars; ++var)
    if (heap.contains(var)) {
      numbers[var] = size32(vars);
      vars.push_back(var);
      by_degree.push_back({graph.degree(var), var});
    }
  if (left > matrix_capacity(controls)) return eliminate_as_path(result, by_degree);
  MinFill min_fill(vars, work);
  for (Var a : vars)
    for (Var b : graph.neighbours(a)) min_fill.link(numbers[a], numbers[b]);
  controls.count_uses(Technique::min_fill, min_fill.eliminate_all(result, seed, monitor));
}

}  // namespace

size_t Decomposition::width() const {
  size_t largest = 0;
  for (uint32_t i = 0; i < later_neighbours.size(); ++i) largest = std::max(largest, later_neighbours[i].size());
  return largest;
}

double Decomposition::cost() const {
  const size_t largest = width();
  double sum = 0;
  for (uint32_t i = 0; i < later_neighbours.size(); ++i)
    sum += std::ldexp(1, int(later_neighbours[i].size()) - int(largest));
  return double(largest) + std::log2(std::max(sum, 1.0));
}

void Decomposition::describe(Figures& figures) const {
  figures["width"] = double(width());
  figures["cost"] = cost();
}

Decomposition decompose(const Cnf& cnf, uint64_t seed, const Monitor& monitor, const Controls& controls) {
  Decomposition result;
  Work work{controls.budget(Technique::min_fill, tuning::max_matrix_ticks)};
  const auto method = cnf.num_vars > matrix_capacity(controls) ? decompose_large : decompose_small;
  const auto describe = [&](Figures& figures) {
    figures["calls"] += 1;
    figures["ticks"] += double(work.ticks);
    if (result.later_neighbours.size() == cnf.num_vars) result.describe(figures);
  };
  controls.measure("decomposition", [&] { method(cnf, result, seed, work, controls, monitor); }, describe);
  std::vector<uint32_t> position(cnf.num_vars);
  for (uint32_t i = 0; i < cnf.num_vars; ++i) position[result.elimination_order[i]] = i;
  result.parent.assign(cnf.num_vars, none);
  for (uint32_t i = 0; i < cnf.num_vars; ++i)
    if (const auto later = result.later_neighbours[i]; !later.empty())
      result.parent[result.elimination_order[i]] = std::ranges::min(later, {}, [&](Var var) { return position[var]; });
  WITH_ASSERTIONS(check_decomposition(result));
  return result;
}

}  // namespace inc
