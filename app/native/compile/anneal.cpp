// Simulated annealing on a decomposition tree (Darwiche's dtree), as tensor networks use it to order
// contractions (Kalachev, Panteleev and Yung, 2021).
//
// The leaves are the clauses. A node's context holds the variables that occur both below it and
// elsewhere, and its cluster is the union of its children's contexts. The search's cost at a node is
// exponential in its cluster. A rotation changes one context and two clusters, so it is cheap to judge.
#include <algorithm>
#include <cmath>

#include "base/hash.hpp"
#include "base/tuning.hpp"
#include "check/check.hpp"
#include "compile/elimination.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

class Dtree {
 public:
  explicit Dtree(const Cnf& cnf) : cnf_(cnf), flags_(cnf.num_vars) {
    add_leaves();
    for (double cost = 1; costs_.size() <= cnf.num_vars; cost = std::min(2 * cost, tuning::max_cluster_cost))
      costs_.push_back(cost);
  }

  // Joins, for each variable in the starting order, the subtrees that hold it. Gives up, and returns false, if the
  // contexts would hold more than `max_size` variables in all.
  bool build(const Decomposition& start, size_t max_size, const Monitor& monitor) {
    std::vector<uint32_t> position(cnf_.num_vars), holders(cnf_.num_vars);
    for (uint32_t i = 0; i < cnf_.num_vars; ++i) position[start.elimination_order[i]] = i;
    for (Var var : leaves_.items) ++holders[var];
    std::vector<std::vector<uint32_t>> buckets(cnf_.num_vars);
    const auto add_to_bucket = [&](uint32_t node) {
      const std::vector<Var>& context = nodes_[node].context;
      if (context.empty()) roots_.push_back(node);
      else buckets[position[std::ranges::min(context, {}, [&](Var var) { return position[var]; })]].push_back(node);
    };
    nodes_.resize(leaves_.size());
    shapes_.resize(leaves_.size());
    for (uint32_t leaf = 0; leaf < leaves_.size(); ++leaf) {
      for (Var var : leaves_[leaf])
        if (holders[var] > 1) nodes_[leaf].context.push_back(var);
      add_to_bucket(leaf);
    }
    size_t size = 0;
    for (std::vector<uint32_t>& bucket : buckets) {
      if (bucket.empty()) continue;
      monitor.check();
      std::ranges::stable_sort(bucket, {}, [&](uint32_t node) { return nodes_[node].context.size(); });
      uint32_t joined = bucket[0];
      for (uint32_t next : std::span(bucket).subspan(1)) {
        std::vector<Var> context = nodes_[joined].context;
        for (Var var : context) flags_[var] = 1;
        for (Var var : nodes_[next].context)
          if (flags_[var]) --holders[var];
          else context.push_back(var);
        for (Var var : context) flags_[var] = 0;
        const uint32_t cluster = size32(context);
        std::erase_if(context, [&](Var var) { return holders[var] == 1; });
        size += context.size();
        if (size > max_size) return false;
        shapes_.push_back({{joined, next}});
        nodes_.push_back({std::move(context), cluster});
        joined = size32(nodes_) - 1;
      }
      add_to_bucket(joined);
    }
    scratch_.resize(cnf_.num_vars + 1);
    return true;
  }

  void anneal(AnnealSchedule schedule, const Monitor& monitor) {
    SplitMix random(schedule.seed);
    double best_cost = total_cost();
    std::vector<Shape> best = shapes_;
    while (ticks < schedule.ticks && nodes_.size() > leaves_.size()) {
      monitor.check();
      const double progress = double(ticks) / double(schedule.ticks);
      const double inverse_temperature = schedule.start + schedule.rise * progress;
      for (double& growth : max_growth_) growth = std::exp2(-std::log(1 - random.uniform()) / inverse_temperature);
      for (uint32_t node = size32(nodes_); node-- > leaves_.size();) try_rotation(node, random.next());
      if (const double cost = total_cost(); cost < best_cost) best_cost = cost, best = shapes_;
    }
    shapes_ = best;
  }

  // Each variable is eliminated at the lowest node that has all its clauses below it.
  std::vector<Var> elimination_order() const {
    std::vector<uint32_t> missing(cnf_.num_vars), path;
    for (Var var : leaves_.items) ++missing[var];
    std::vector<Var> order;
    for (Var var = 0; var < cnf_.num_vars; ++var)
      if (!missing[var]) order.push_back(var);

    // `waiting[i]` holds the variables whose lowest node is `path[i]`.
    std::vector<uint32_t> entered(nodes_.size()), first_seen(cnf_.num_vars, none), stage(nodes_.size());
    std::vector<std::vector<Var>> waiting;
    uint32_t clock = 0;
    for (uint32_t root : roots_)
      for (path.assign(1, root); !path.empty();) {
        const uint32_t node = path.back();
        if (stage[node] == 0) entered[node] = ++clock, waiting.resize(path.size());
        if (node >= leaves_.size() && stage[node] < 2) {
          path.push_back(shapes_[node].children[stage[node]++]);
          continue;
        }
        if (node < leaves_.size())
          for (Var var : leaves_[node]) {
            first_seen[var] = std::min(first_seen[var], clock);
            if (--missing[var]) continue;
            const auto past =
                std::ranges::upper_bound(path, first_seen[var], {}, [&](uint32_t n) { return entered[n]; });
            waiting[size_t(past - path.begin()) - 1].push_back(var);
          }
        order.insert(order.end(), waiting.back().begin(), waiting.back().end());
        waiting.pop_back();
        path.pop_back();
      }
    assert(order.size() == cnf_.num_vars);
    return order;
  }

  const Lists<Var>& leaves() const { return leaves_; }

  uint64_t ticks = 0;

 private:
  struct Shape {
    uint32_t children[2] = {none, none};
  };
  struct DtreeNode {
    std::vector<Var> context;
    uint32_t cluster = 0;
  };

  // One leaf for each set of variables that a clause has, unless a larger clause covers it.
  void add_leaves() {
    std::vector<uint32_t> longest_first(cnf_.clauses.size());
    for (uint32_t c = 0; c < longest_first.size(); ++c) longest_first[c] = c;
    std::ranges::stable_sort(longest_first, std::greater(), [&](uint32_t c) { return cnf_.clauses[c].size(); });
    std::vector<std::vector<uint32_t>> leaves_of(cnf_.num_vars);
    std::vector<Var> vars;
    for (uint32_t c : longest_first) {
      vars.clear();
      for (Lit lit : cnf_.clauses[c]) vars.push_back(var_of(lit));
      std::ranges::sort(vars);
      const Var rarest = std::ranges::min(vars, {}, [&](Var var) { return leaves_of[var].size(); });
      const auto covers = [&](uint32_t leaf) {
        return std::ranges::all_of(vars, [&](Var var) { return std::ranges::binary_search(leaves_[leaf], var); });
      };
      if (std::ranges::any_of(leaves_of[rarest], covers)) continue;
      for (Var var : vars) leaves_of[var].push_back(leaves_.size());
      leaves_.add(vars);
    }
  }

  double total_cost() const {
    double total = 0;
    for (const DtreeNode& node : nodes_) total += costs_[node.cluster];
    return total;
  }

  // From top = ((a, b), c) to top = ((a, c), b), if the cost grows by less than a random factor.
  void try_rotation(uint32_t top, uint64_t random) {
    uint32_t* const upper = shapes_[top].children;
    size_t side = random & 1;
    if (upper[side] < leaves_.size()) side ^= 1;
    ++ticks;
    const uint32_t inner = upper[side];
    if (inner < leaves_.size()) return;
    uint32_t &b = shapes_[inner].children[random >> 1 & 1], &c = upper[side ^ 1];
    const std::vector<Var>&of_a = nodes_[shapes_[inner].children[~random >> 1 & 1]].context, &of_b = nodes_[b].context,
          &of_c = nodes_[c].context, &of_top = nodes_[top].context;
    ticks += tuning::ticks_per_rotation +
              (of_a.size() + of_b.size() + of_c.size() + of_top.size()) / tuning::context_vars_per_tick;

    constexpr uint8_t in_a = 1, in_b = 2, in_top = 4;
    uint8_t* const flags = flags_.data();
    Var* const context = scratch_.data();
    for (Var var : of_top) flags[var] = in_top;
    for (Var var : of_b) flags[var] |= in_b;
    uint32_t size = 0, inner_cluster = size32(of_a), top_cluster = size32(of_b);
    for (Var var : of_a) {
      const uint8_t flag = flags[var];
      flags[var] = in_a;
      context[size] = var;
      size += flag != 0;
      top_cluster += flag == in_top;
    }
    for (Var var : of_c) {
      const uint8_t flag = flags[var];
      inner_cluster += flag != in_a;
      context[size] = var;
      size += flag > in_a;
      top_cluster += flag == in_top;
    }
    for (const auto* list : {&of_a, &of_b, &of_top})
      for (Var var : *list) flags[var] = 0;

    const double before = costs_[nodes_[inner].cluster] + costs_[nodes_[top].cluster];
    if (costs_[inner_cluster] + costs_[top_cluster] >
        before * max_growth_[random >> (64 - tuning::anneal_threshold_bits)])
      return;
    assert(size <= inner_cluster && size <= top_cluster && of_top.size() <= top_cluster);
    nodes_[inner].context.assign(context, context + size);
    nodes_[inner].cluster = inner_cluster;
    nodes_[top].cluster = top_cluster;
    std::swap(b, c);
  }

  const Cnf& cnf_;
  Lists<Var> leaves_;
  std::vector<DtreeNode> nodes_;  // the leaves come first
  std::vector<Shape> shapes_;
  std::vector<uint32_t> roots_;
  std::vector<double> costs_;  // by cluster size
  double max_growth_[1 << tuning::anneal_threshold_bits] = {};
  std::vector<uint8_t> flags_;
  std::vector<Var> scratch_;
};

// The decomposition that an elimination order gives. A variable's later neighbours come from its clauses and from
// the bags of its children.
Decomposition from_order(std::vector<Var> order, const Lists<Var>& cliques) {
  Decomposition result;
  std::vector<uint32_t> position(order.size());
  for (uint32_t i = 0; i < order.size(); ++i) position[order[i]] = i;
  std::vector<std::vector<Var>> inherited(order.size());
  const auto pass_to_first_var = [&](std::span<const Var> clique) {
    const Var first = std::ranges::min(clique, {}, [&](Var var) { return position[var]; });
    std::ranges::remove_copy(clique, std::back_inserter(inherited[first]), first);
    return first;
  };
  for (uint32_t c = 0; c < cliques.size(); ++c) pass_to_first_var(cliques[c]);
  result.parent.assign(order.size(), none);
  for (Var var : order) {
    std::vector<Var> later = std::move(inherited[var]);
    std::ranges::sort(later);
    later.erase(std::unique(later.begin(), later.end()), later.end());
    result.later_neighbours.add(later);
    if (!later.empty()) result.parent[var] = pass_to_first_var(later);
  }
  result.elimination_order = std::move(order);
  WITH_ASSERTIONS(check_decomposition(result));
  return result;
}

}  // namespace

Decomposition anneal(const Problem& problem, const Decomposition& start, AnnealSchedule schedule,
                     const Controls& controls, const Monitor& monitor) {
  Decomposition best = start;
  if (!controls.is_on(Technique::annealing)) return best;
  controls.count_uses(Technique::annealing);
  schedule.ticks = controls.scaled(Technique::annealing, schedule.ticks);
  Work work;
  const auto run = [&] {
    Dtree tree(problem.cnf);
    const Charge charge(work, tree);
    if (!tree.build(start, tuning::max_dtree_size, monitor)) return;
    tree.anneal(schedule, monitor);
    Decomposition other = from_order(tree.elimination_order(), tree.leaves());
    if (other.cost() < start.cost()) best = std::move(other);
  };
  controls.measure(schedule.phase, run, [&](Figures& figures) {
    figures["calls"] += 1;
    figures["ticks"] += double(work.ticks);
    figures["removed_cost"] += start.cost() - best.cost();
    best.describe(figures);
  });
  return best;
}

}  // namespace inc
