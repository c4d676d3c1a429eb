// Sequential Monte Carlo over the variables, as in SearchTreeSampler (Ermon, Gomes and Selman, 2012). Each particle
// takes both values of the next variable. The lighter ones are then thinned out, and those that stay get their weight
// (Fearnhead and Clifford, 2003). Unit propagation finds most dead ends early.
#include "approximate/particles.hpp"

#include <numeric>

#include "base/hash.hpp"

namespace inc {
namespace {

using Values = std::vector<uint8_t>;  // by variable: 1 for true, 0 for false, or `unassigned`
constexpr uint8_t unassigned = 2;
constexpr size_t bytes_copied_in_a_tick = 64;

uint8_t value_of(Lit lit) { return is_negative(lit) ? 0 : 1; }

Values values_with(const Cnf& cnf, std::span<const Lit> assigned) {
  Values values(cnf.num_vars, unassigned);
  for (const Lit lit : assigned) values[var_of(lit)] = value_of(lit);
  return values;
}

// It watches no literals, so that one propagator serves any number of assignments.
class Propagator {
 public:
  explicit Propagator(const Cnf& cnf) : cnf_(cnf), occurrences_(cnf.occurrences()) {}

  // Returns false on a conflict.
  bool assign(Values& values, Lit decision) {
    values[var_of(decision)] = value_of(decision);
    trail.assign(1, decision);
    for (size_t next = 0; next < trail.size(); ++next)
      for (const uint32_t clause : occurrences_[negated(trail[next])])
        if (!visit(values, cnf_.clauses[clause])) return false;
    return true;
  }

  size_t count_occurrences(Var var) const {
    return occurrences_[make_lit(var)].size() + occurrences_[make_lit(var, true)].size();
  }

  std::vector<Lit> trail;  // what the last call assigned
  uint64_t ticks = 0;

 private:
  bool visit(Values& values, std::span<const Lit> clause) {
    Lit open = none;
    for (const Lit lit : clause) {
      ++ticks;
      const uint8_t value = values[var_of(lit)];
      if (value == value_of(lit) || (value == unassigned && open != none)) return true;
      if (value == unassigned) open = lit;
    }
    if (open == none) return false;
    values[var_of(open)] = value_of(open);
    trail.push_back(open);
    return true;
  }

  const Cnf& cnf_;
  Lists<uint32_t> occurrences_;
};

class Population {
 public:
  Population(const Cnf& cnf, const ParticleRequest& request)
      : request_(request), propagator_(cnf), random_(mix(request.seed + 1)) {
    particles_.push_back({values_with(cnf, request.assigned), 1});
  }

  // Gives the variable a value in every particle. Returns false if no particle or no budget is left.
  bool extend(Var var) {
    const double total = list_branches(var);
    if (!(total > 0)) return false;
    thin_out(total);
    take_branches(var);
    return !particles_.empty() && propagator_.ticks <= request_.budget;
  }

  Particles finish() const {
    Particles result;
    double total = 0;
    for (const Particle& particle : particles_) total += particle.weight;
    for (const Particle& particle : particles_) {
      result.solutions.insert(result.solutions.end(), particle.values.begin(), particle.values.end());
      result.chances.push_back(particle.weight / total);
    }
    result.log_weight = log_scale_ + std::log(total);
    return result;
  }

 private:
  struct Particle {
    Values values;
    double weight;
  };
  struct Branch {
    uint32_t parent;
    Lit lit;
    double weight;
  };

  // A literal's weight counts when its variable has its turn, even if it was implied earlier. So all particles are
  // compared on the same variables. Returns the weight of all branches.
  double list_branches(Var var) {
    const auto logs = request_.log_weights.subspan(make_lit(var), 2);
    const double highest = std::max(logs[0], logs[1]);
    const double factors[] = {std::exp(logs[0] - highest), std::exp(logs[1] - highest)};
    log_scale_ += highest;
    propagator_.ticks += 2 * particles_.size();
    branches_.clear();
    double total = 0;
    for (uint32_t parent = 0; parent < particles_.size(); ++parent)
      for (const Lit lit : {make_lit(var), make_lit(var, true)}) {
        if (particles_[parent].values[var] == value_of(negated(lit))) continue;
        branches_.push_back({parent, lit, particles_[parent].weight * factors[is_negative(lit) ? 1 : 0]});
        total += branches_.back().weight;
      }
    return total;
  }

  // Scales the weights to add up to the population's size. If there are too many branches, those below 1 are laid end
  // to end, and a random point in each stretch of length 1 picks one that stays. Relatives are neighbours, so each
  // family keeps nearly its weight.
  void thin_out(double total) {
    log_scale_ += std::log(total / request_.size);
    for (Branch& branch : branches_) branch.weight = branch.weight / total * request_.size;
    if (branches_.size() <= request_.size) return;
    double end = 0, stretch = 0, point = random_.uniform();
    for (Branch& branch : branches_) {
      if (branch.weight >= 1) continue;
      end += branch.weight;
      branch.weight = 0;
      while (point < end) {
        branch.weight += 1;
        stretch += 1;
        point = stretch + random_.uniform();
      }
    }
    std::erase_if(branches_, [](const Branch& branch) { return branch.weight == 0; });
  }

  void take_branches(Var var) {
    following_.clear();
    for (size_t i = 0; i < branches_.size(); ++i) {
      const Branch& branch = branches_[i];
      Values& own = particles_[branch.parent].values;
      Values values;
      if (i + 1 < branches_.size() && branches_[i + 1].parent == branch.parent) {
        values = own;
        propagator_.ticks += values.size() / bytes_copied_in_a_tick;
      } else {
        values.swap(own);
      }
      if (values[var] != unassigned || propagator_.assign(values, branch.lit))
        following_.push_back({std::move(values), branch.weight});
    }
    particles_.swap(following_);
  }

  const ParticleRequest& request_;
  Propagator propagator_;
  SplitMix random_;
  std::vector<Particle> particles_, following_;
  std::vector<Branch> branches_;
  double log_scale_ = 0;
};

}  // namespace

Particles sample_particles(const Cnf& cnf, const ParticleRequest& request) {
  Population population(cnf, request);
  for (Var var = 0; var < cnf.num_vars; ++var)
    if (!population.extend(var)) return {};
  return population.finish();
}

std::vector<double> rate_influence(const Cnf& cnf, std::span<const Lit> assigned, uint64_t budget) {
  Propagator propagator(cnf);
  Values values = values_with(cnf, assigned);
  std::vector<Var> order(cnf.num_vars);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Var var) { return propagator.count_occurrences(var); });
  std::vector<double> influence(cnf.num_vars);
  for (const Var var : order) {
    if (propagator.ticks > budget) break;
    if (values[var] != unassigned) continue;
    influence[var] = 1;
    for (const Lit decision : {make_lit(var), make_lit(var, true)}) {
      const bool is_possible = propagator.assign(values, decision);
      size_t reach = 0;
      for (const Lit lit : propagator.trail) {
        reach += propagator.count_occurrences(var_of(lit));
        values[var_of(lit)] = unassigned;
      }
      influence[var] *= is_possible ? double(reach) : 0;
    }
  }
  return influence;
}

}  // namespace inc
