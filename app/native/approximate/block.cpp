// The diagram of a block is used once, so it is annotated as it stands, and not laid out as a `Program`.
#include "approximate/block.hpp"

#include <algorithm>
#include <cmath>

#include "base/hash.hpp"
#include "compile/cdcl.hpp"
#include "round/logspace.hpp"

namespace inc {
namespace {

// The clauses that are not satisfied yet, over the variables that they contain.
struct Block {
  Cnf cnf;
  std::vector<Var> vars;  // the formula's number of each
};

Block find_block(const Cnf& cnf, std::span<const int8_t> values) {
  Block block;
  std::vector<Var> numbers(cnf.num_vars, none);
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) {
    if (std::ranges::any_of(cnf.clauses[c], [&](Lit lit) { return values[lit] > 0; })) continue;
    for (const Lit lit : cnf.clauses[c]) {
      if (values[lit] < 0) continue;
      Var& number = numbers[var_of(lit)];
      if (number == none) number = size32(block.vars), block.vars.push_back(var_of(lit));
      block.cnf.clauses.items.push_back(make_lit(number, is_negative(lit)));
    }
    block.cnf.clauses.end_list();
  }
  block.cnf.num_vars = size32(block.vars);
  return block;
}

class BlockSampler {
 public:
  BlockSampler(const Diagram& diagram, std::span<const Var> vars, std::span<const double> log_weights)
      : diagram_(diagram), vars_(vars), logs_(diagram.size()), chance_of_hi_(diagram.labels.size()) {
    logs_[false_node] = log_zero;
    for (Lit lit = 0; lit < 2 * diagram.num_vars; ++lit)
      logs_[literal_node(lit)] = log_weights[make_lit(vars[var_of(lit)], is_negative(lit))];
    for (Node node = diagram.first_inner(); node < diagram.size(); ++node) annotate(node);
  }

  double log_weight() const { return logs_[diagram_.root]; }

  // Writes the variables that the descent reaches.
  void descend(SplitMix& random, std::span<uint8_t> row) {
    for (stack_.assign(1, diagram_.root); !stack_.empty();) {
      const Node node = stack_.back();
      stack_.pop_back();
      if (diagram_.is_literal(node)) row[vars_[var_of(literal_of(node))]] = !is_negative(literal_of(node));
      if (!diagram_.is_inner(node)) continue;
      const auto children = diagram_.children(node);
      if (diagram_.is_conjunction(node)) {
        stack_.insert(stack_.end(), children.begin(), children.end());
        continue;
      }
      const bool takes_hi = random.uniform() < chance_of_hi_[node - diagram_.first_inner()];
      row[vars_[diagram_.label(node)]] = takes_hi;
      stack_.push_back(children[takes_hi]);
    }
  }

 private:
  void annotate(Node node) {
    const auto children = diagram_.children(node);
    if (diagram_.is_conjunction(node)) {
      for (const Node child : children) logs_[node] += logs_[child];
      return;
    }
    const Lit lit = make_lit(diagram_.label(node));
    const double lo = logs_[literal_node(negated(lit))] + logs_[children[0]],
                 hi = logs_[literal_node(lit)] + logs_[children[1]];
    logs_[node] = log_add(lo, hi);
    chance_of_hi_[node - diagram_.first_inner()] = 1 / (1 + std::exp(lo - hi));
  }

  const Diagram& diagram_;
  std::span<const Var> vars_;
  std::vector<double> logs_, chance_of_hi_;
  std::vector<Node> stack_;
};

}  // namespace

std::optional<BlockResult> sample_block(const Cnf& cnf, const BlockRequest& request, std::span<uint8_t> rows,
                                        Monitor& monitor) {
  std::vector<int8_t> values(2 * size_t(cnf.num_vars));
  for (const Lit lit : request.assigned) values[lit] = 1, values[negated(lit)] = -1;
  Block block = find_block(cnf, values);
  Problem problem(std::move(block.cnf), size32(block.vars));
  std::vector<bool> decidable(block.vars.size());
  for (Var var = 0; var < block.vars.size(); ++var) {
    problem.witness[var] = request.solution[block.vars[var]];
    decidable[var] = request.determined[block.vars[var]];
    if (!decidable[var]) problem.classes[var].clear();
  }

  SharedState shared(problem, std::move(decidable), monitor);
  CdclSearch search(shared, dissect(decompose(problem.cnf, 0, monitor)), Branching::separator);
  search.start(search.whole_formula());
  const Node root = search.run(request.budget);
  if (root == none) return std::nullopt;
  const Diagram diagram = std::move(shared.builder).finish(root);

  BlockSampler sampler(diagram, block.vars, request.log_weights);
  SplitMix random(mix(request.seed + 1));
  std::vector<std::pair<Var, double>> unassigned;
  for (Var var = 0; var < cnf.num_vars; ++var)
    if (request.determined[var] && !values[make_lit(var)])
      unassigned.emplace_back(var, std::exp(request.log_weights[make_lit(var)]));
  for (size_t start = 0; start < rows.size(); start += cnf.num_vars) {
    // Every unassigned variable is first drawn as if it were free. The descent then overwrites those that are not.
    const auto row = rows.subspan(start, cnf.num_vars);
    std::ranges::copy(request.solution, row.begin());
    for (const auto& [var, chance] : unassigned) row[var] = random.uniform() < chance;
    sampler.descend(random, row);
  }
  double log_weight = sampler.log_weight();
  for (const Lit lit : request.assigned)
    if (request.determined[var_of(lit)]) log_weight += request.log_weights[lit];
  return BlockResult{search.ticks(), log_weight};
}

}  // namespace inc
