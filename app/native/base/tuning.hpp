// Every tuning constant and budget of the native code, in four parts by what a change would affect:
//
//   1. the samples that a seed gives on a stored diagram. These must NEVER change.
//   2. the compiled diagram
//   3. the suite that a seed gives
//   4. only time and memory
//
// A tick is a counted step of work, a few memory accesses. It is the same on every machine, so results repeat.
// The cost of a decomposition is the binary logarithm of the number of assignments to its bags.
#pragma once

#include <cstddef>
#include <cstdint>

// ==== 1. NEVER CHANGE: these decide the samples that a seed gives on a stored diagram ====
//
// A stored diagram is promised the same samples for a seed in every later release. The promise also fixes the code
// that uses these numbers: `share_pairs`, the order of a `Program`'s operations and inputs, the order of
// floating-point additions, the random generators, and the order in which `Descent` and `DistinctSampler` draw.
namespace inc::tuning::frozen {

// Samples in a block, which has its own random stream. One AVX2 register has this many bits.
constexpr uint32_t num_lanes = 256;
// Binary digits of a probability that are drawn between tests for undecided lanes. A block needs about 8 in all.
constexpr int digits_per_step = 4;
// Inputs of an operation. A decision needs four: a literal and a child for each branch.
constexpr size_t operation_inputs = 4;
// Conjunctions that must contain a pair before it becomes a symbol. With fewer, its operation saves too little.
constexpr uint32_t min_pair_uses = 3;
// `share_pairs` stops after a pass that removes at most one in this many items, since later passes remove fewer.
constexpr size_t pair_gain_divisor = 32;
// Polynomials per unit of x in the table for log(1 + exp(-x)). With 16, degree 7 is as accurate as a double.
constexpr int softplus_steps = 16;
// The x at which that table ends. Beyond it the function is below 5e-18, and is taken as 0.
constexpr int softplus_limit = 40;
// Sampling without replacement ignores a term whose log ratio to the largest is below this: exp(-50) is 2e-22.
constexpr double negligible_log_ratio = -50;
// Variables in a block of the log weighted count, and partial sums in a block. They keep the rounding error small
// and the additions independent. They decide the count's last bits, and some draws are made from counts.
constexpr size_t log_total_block = 512, log_total_sums = 8;

}  // namespace inc::tuning::frozen

namespace inc::tuning {

// ==== 2. These change the compiled diagram ====
//
// Any value gives a correct diagram, and all are free to change. The same samples are promised only for a stored
// diagram, and not for one that is lost and compiled again. `compile/controls.hpp` scales many of them at run time.

// ---- SAT solver

// Factor on all activities per conflict, and the activity at which they are scaled back. Both are MiniSat's.
constexpr double activity_decay = 0.95, max_activity = 1e100, activity_rescale = 1e-100;
// Conflicts between two decays of the conflict scores, and the factor. The scores guide the compiler's decisions,
// which need a longer memory than one solve does.
constexpr uint64_t conflict_score_interval = 256;
constexpr float conflict_score_decay = 0.5f;
// Recursion depth when a learned clause is minimised. It bounds the stack, and deeper proofs are rare.
constexpr uint32_t max_minimise_depth = 100;
// Conflicts between reductions of the learned clauses, and how many more each time. The interval starts as in
// Glucose, and grows so that a long solve keeps more clauses.
constexpr uint64_t reduce_interval = 2000, reduce_increment = 50;
// The glue up to which a learned clause is always kept, and kept while it is in use. These are CaDiCaL's two tiers.
constexpr uint32_t tier1_glue = 2, tier2_glue = 6;
// The solver restarts when the glue of about the last `recent_glue_window` conflicts exceeds the mean by the factor
// `restart_margin`, which shows that it learns worse clauses than usual. The least number of conflicts between
// restarts equals the window, so that the average has time to respond.
constexpr double recent_glue_window = 32, restart_margin = 1.1;
constexpr uint64_t min_restart_interval = 32;
// Levels that a conflict in sweeping may undo. Ordinary backjumps are far shorter.
constexpr uint32_t sweep_max_backjump = 200;

// ---- Preprocessing

// Passes that merge cycles of binary implications. A merge can create new cycles, but seldom many times over.
constexpr uint64_t max_cycle_passes = 8;
// Ticks for sweeping, and for vivification, in the first attempt: a base, plus some for each literal of the formula.
// It is small beside the search's first stage, since most formulas are easy.
constexpr uint64_t simplify_ticks = 500'000, simplify_ticks_per_literal = 20;
// Attempts at preprocessing and a short search, and the factor on the budget from one to the next. The growth is
// steep so that the abandoned attempts cost little beside the last.
constexpr int max_simplify_attempts = 3;
constexpr uint64_t simplify_growth = 8;
// No attempt follows a repeated one that removed fewer than one variable in this many.
constexpr uint32_t min_simplify_gain_divisor = 100;
// Conflicts for one proof in sweeping: a base, plus one for so many ticks of the budget. One hard candidate must
// not use up the budget of all the others.
constexpr uint64_t sweep_conflicts = 1000, sweep_ticks_per_extra_conflict = 10'000;
// Extra ticks for sweeping, as a multiple of what the first model took. Where one model is hard to find, the search
// gains most from a simpler formula.
constexpr uint64_t sweep_first_model_factor = 4;
// Extra ticks for each unit or binary clause that sweeping proves, so that it goes on while it finds them.
constexpr uint64_t sweep_bonus_ticks = 50'000;
// Unspent ticks, as a multiple of the starting budget. Many early proofs must not pay for a long fruitless end.
constexpr uint64_t sweep_max_unspent_factor = 20;
// Seeds the phases and the order of variables in sweeping. Any fixed number does.
constexpr uint64_t sweep_seed = 1;
// Extra ticks for each clause that vivification shortens or removes. A clause is worth less than a variable.
constexpr uint64_t vivify_bonus_ticks = 5'000;

// Conflicts for the first solution of a small formula. If it is dense too, the searches then start without one.
constexpr uint64_t first_solution_conflicts = 5000;

// ---- Hidden variables

// Ticks for variable elimination, as a multiple of the preprocessing budget. It is generous, because each hidden
// variable that stays can hold components together.
constexpr uint64_t eliminate_budget_factor = 100;
// Pairs of clauses to resolve for one variable. With 20 by 20, the resolvents nearly always outnumber the clauses.
constexpr size_t max_resolution_pairs = 400;
// Literals in a resolvent, in the first and the second try. A binary resolvent adds only one edge to the primal
// graph, while a long one adds a clique.
constexpr size_t short_resolvent = 2, long_resolvent = 8;
// The cost that the second try may add to the decomposition. Fewer hidden variables are worth a factor of two.
constexpr double long_resolvent_cost_margin = 1;
// Ticks for proving hidden variables defined, about as many as the search's first two stages take.
constexpr uint64_t define_ticks = 20'000'000;
// Conflicts for one such proof in the first pass, and the factor from pass to pass. A gate's output needs very few.
constexpr uint64_t define_first_conflicts = 8, define_conflict_growth = 4;

// Ticks for finding gates, for each literal of the formula. A variable is tested again whenever an input is defined.
constexpr uint64_t gate_ticks_per_literal = 50;
// Inputs of a gate that is found by its truth table, which then fills one AVX2 register.
constexpr size_t max_gate_inputs = 8;
// Clauses that complete a gate. Past this many, a conjunction of inputs gets a variable of its own.
constexpr size_t max_completion_clauses = 4;
// The longest clause that is left whole, and the inputs of the gates that replace a longer one. The gates are wide
// enough that variable elimination does not put the clause together again.
constexpr size_t max_unsplit_clause = 200, split_clause_fan_in = 8;
// A clause is split only if at most so many of its variables are in another wide clause, which has at least so many
// literals. Each shared variable can double the states of the search.
constexpr int max_shared_split_vars = 8;
constexpr size_t min_wide_clause = 25;
// Ticks for finding autarkies and for eliminating by enumeration, which start only if a first search has failed. Each
// takes about a second. Conflicts for one call of the solver in each.
constexpr uint64_t autarky_ticks = 100'000'000, autarky_conflicts = 1000;
constexpr uint64_t quantify_ticks = 200'000'000, quantify_conflicts = 10'000;
// Other variables in the clauses of a group that is eliminated by enumeration. A cube costs a solve for each.
constexpr size_t max_quantify_interface = 64;

// ---- Tree decomposition

// Variables in min-fill's adjacency matrix, which then takes 32 MiB.
constexpr size_t max_matrix_vars = 16384;
// Variables that min-degree tries to leave of a larger graph. Half as many make the matrix four times smaller.
constexpr size_t shrunk_graph_vars = max_matrix_vars / 2;
// The greatest degree that min-degree eliminates, and the longest clause that it takes as a clique. Each costs its
// square in hash set insertions.
constexpr size_t max_sparse_degree = 24;
// The longest clause that min-fill takes as a clique. The number of edges is quadratic, but each is only a bit.
constexpr size_t max_matrix_clique = 500;
// Ticks for min-fill, which here are words of the matrix. It takes seconds, and only a dense graph needs that many.
constexpr uint64_t max_matrix_ticks = 1'500'000'000;
// Annealing's inverse temperature at the start, and its rise to the end. A rotation that doubles the local cost is
// accepted with probability 0.7 at first, and below 0.01 at last.
constexpr double anneal_start = 0.5, anneal_rise = 6.5;
// Random bits that pick a rotation's threshold from a table. The table spares each rotation a logarithm.
constexpr int anneal_threshold_bits = 8;
// Variables in all contexts of a tree that is annealed. Overlapping long clauses would otherwise take gigabytes,
// and one pass over this many already costs more than an early stage may spend.
constexpr size_t max_dtree_size = 30'000'000;
// The largest cost of a cluster in annealing. It keeps the sum over all clusters finite.
constexpr double max_cluster_cost = 1e300;
// A subtree is considered for another cut in the middle when it has shrunk to so many quarters since the last try.
// So a path from the root has only logarithmically many tries.
constexpr uint64_t recut_quarters = 3;
// Bags that such a subtree must have for each assignment to the new separator, as the cut multiplies the search.
constexpr double recut_bags_per_assignment = 64;

// ---- Search

// Ticks for the first stage: a base, plus some for each literal of the formula. An easy formula should finish in it.
constexpr uint64_t first_stage_ticks = 8'000'000, first_stage_ticks_per_literal = 20;
// Each stage's budget grows by one part in this many. Geometric growth bounds the share of the work that is wasted.
constexpr uint64_t stage_growth_divisor = 2;
// Annealing gets a stage's budget divided by the first number, and the search that seems further from its end gets
// it divided by the second. Most goes to the likely winner, but the estimate can be wrong.
constexpr uint64_t anneal_budget_divisor = 2, trailing_search_divisor = 3;
// After its first stages, annealing gets the budget divided by this if it has just lowered the cost by less than that.
constexpr uint64_t stuck_anneal_divisor = 6;
constexpr double min_anneal_gain = 0.3;
// The fall in cost for which the search starts again on a new decomposition: a quarter of the assignments.
constexpr double min_restart_gain = 2;
// The cost from which a second search branches by score. Below a million assignments the decomposition wins.
constexpr double min_cost_for_scored_search = 20;
// The smallest fraction of the search tree that estimates of progress count. It also prevents a division by zero.
constexpr double min_search_fraction = 1e-12;
// Conflicts after which a call of the solver pauses, so that the search can keep to its budget.
constexpr uint64_t conflicts_between_pauses = 200;
// The score that a variable loses for each separator above its own. It is worth a few occurrences, so that depth
// settles close scores and no more.
constexpr float depth_penalty = 3;
// Components of at most this many variables get no look-ahead, which would cost more than a worse decision does.
constexpr uint32_t max_vars_without_look_ahead = 30;
// Candidates that look-ahead tries. Each costs two propagations.
constexpr size_t look_ahead_candidates = 8;
// The score for each doubling of the product of both branches' implied literals. It outweighs most differences
// between the best few candidates.
constexpr double look_ahead_weight = 10;

// ---- The race

// A decomposition is narrow if its bags have at most 2 to this power assignments on average. The search then gets so
// many times the first stage's budget, before anything else is tried.
constexpr double max_narrow_width = 11;
constexpr uint64_t narrow_budget_factor = 30;
// Ticks in a slice, the unit in which it is judged which search has finished first. The loser overruns by one at most.
constexpr uint64_t slice_ticks = 1'000'000;
// The challenger's ticks in a stage, as a multiple of the portfolio's budget, which that spends about twice over.
constexpr uint64_t challenger_budget_factor = 2;
// First stages, in which the challenger only anneals. They take about three seconds, in which the portfolio finishes
// most formulas.
constexpr uint64_t challenger_anneal_stages = 5;
// After those, annealing and the challenger's trailing search each get its ticks divided by this.
constexpr uint64_t challenger_lesser_divisor = 12;
// The fall in cost for which the challenger starts again, or takes over the portfolio's decomposition.
constexpr double challenger_restart_gain = 1.5;
// The challenger's scored search never leads if it seems to need more ticks than this, a quarter of an hour's worth.
// The search along the decomposition speeds up as its cache fills, so its own estimate is far too high.
constexpr double max_promising_ticks = 1e11;
// The inverse temperature at the start of the hot and the cold run of annealing, and its rise to the end. Circuits
// gain from the hot run. A feature model has too many nodes to recover from it, and gains from the cold one.
constexpr double hot_anneal_start = 0.3, hot_anneal_rise = 4.5, cold_anneal_start = 3, cold_anneal_rise = 20;
// The cold run gets annealing's budget divided by this.
constexpr uint64_t cold_anneal_divisor = 8;

// ---- Dense formulas

// A formula is dense if its decomposition has at least this width, and its variables divided by the second number.
constexpr uint32_t min_dense_width = 24, dense_width_divisor = 8;
// Beyond this width, a better decomposition does not make the search shorter.
constexpr size_t max_useful_width = 64;
// The trailing search gets a stage's budget divided by the first number. Annealing and simulation get it divided by
// the second, or by the third if annealing has just lowered the cost by `min_anneal_gain`.
constexpr uint64_t dense_trailing_divisor = 10, dense_side_divisor = 16, gaining_side_divisor = 3;
// The factor by which the trailing search must seem nearer to its end to take the lead.
constexpr double dense_lead_margin = 8;
// Eliminating by enumeration gets its ticks divided by this.
constexpr uint64_t dense_quantify_divisor = 8;
// Ticks that a search runs alone. Two threads can compile a component in two ways, which makes the diagram larger.
constexpr uint64_t min_ticks_before_sharing = 20'000'000;
// Ticks after which the threads meet, so that an idle one gets work. They take about ten milliseconds.
constexpr uint64_t ticks_between_sharing = 1'500'000;
// Branches that an idle thread takes at once, if the last ones were small.
constexpr size_t max_job_batch = 8;
// Literals and long clauses of a formula for DPLL. A state then takes 2 KB, and their numbers fit in 16 bits.
constexpr size_t max_dpll_state_bits = 16384;
// In DPLL, a clause of n literals weighs (2 / n) to this power. So a binary clause is worth five ternary ones.
constexpr int dpll_clause_exponent = 4;
// A variable's score is the product of its literals' weights, plus this times their sum. In look-ahead, each assigned
// variable adds the second number. Both mainly settle ties.
constexpr float dpll_sum_weight = 0.01F, dpll_assigned_weight = 0.03F;
// DPLL looks ahead while this share of about the last so many branches has failed. Without solutions, half do.
constexpr float dpll_look_ahead_failures = 0.3F, dpll_failure_window = 64;
// Candidates that it then tries: a base, plus one for so many variables.
constexpr size_t dpll_candidates = 4, dpll_vars_per_candidate = 10;
// Wide clauses with literals in a word, up to which reading them all is quicker than reading those of each literal.
constexpr size_t max_groups_in_word = 16;

// ---- Symbolic simulation

// Inputs of a circuit that is simulated. Sifting takes quadratic time in them, and they bound the depth of recursion.
constexpr size_t max_bdd_inputs = 2048;
// The simulation gives up at so many live nodes, or if it needs room for so many with the garbage. That takes about
// 300 MB, and a pass of sifting would take a minute.
constexpr size_t max_bdd_nodes = 1'000'000, max_bdd_room = 4'000'000;
// Ticks for the trial of one order of the inputs. A poor order fails in a small part of them.
constexpr uint64_t order_trial_ticks = 2'000'000;
// Slots in the smallest table of nodes. The cache of operations has half as many.
constexpr size_t first_bdd_table_size = 1U << 14U;
// Live nodes at the first pass of sifting. The next pass starts at so many times the nodes that the last one left,
// and in any case at a little more than last time. The first two numbers are CUDD's.
constexpr size_t first_sifting_nodes = 4000, sifting_growth = 2;
constexpr double min_sifting_growth = 1.05;
// The least that the first number can be scaled to. Below it, the room for nodes would not grow by a whole node.
constexpr size_t min_first_sifting_nodes = 8;
// The growth of the BDD at which sifting stops moving a variable further away.
constexpr double max_sifting_growth = 1.1;
// Garbage is collected at this multiple of the nodes at which sifting starts. If one step needs two collections, the
// limit grows by the second factor.
constexpr double bdd_garbage_factor = 1.5, bdd_room_growth = 1.3;
// Ticks after which an operation is interrupted: at first, and at most. Its cache lets the next try get further.
constexpr uint64_t first_bdd_step_ticks = 2'000'000, max_bdd_step_ticks = 64'000'000;
// The finished BDD is sifted until a pass removes less than one node in this many, since every round pays for its
// size. That gets as many ticks as the simulation took, and at least the second number.
constexpr size_t final_sifting_gain_divisor = 50;
constexpr uint64_t min_final_sifting_ticks = 3'000'000;
// Beside an attempt at preprocessing, the simulation gets as many ticks as the attempt, but at most these.
constexpr uint64_t max_side_simulation_ticks = 50'000'000;
// Ticks for bucket elimination, which is tried once. Where it finishes at all, it takes about half as many.
constexpr uint64_t bucket_ticks = 50'000'000;
// Thirds of the challenger's ticks that the simulation takes. Where it finishes at all, it usually does so first.
constexpr uint64_t simulation_thirds = 2;
// Ticks for a call of a BDD operation, which reads the cache and the table of nodes at random.
constexpr uint64_t ticks_per_bdd_operation = 4;

// ---- Compiling a model on the values of its parameters

// Nodes of the BDD, garbage included, and remembered calls for one comparison. Each limit allows about 350 MB.
constexpr size_t max_value_bdd_nodes = 8'000'000, max_number_calls = 8'000'000;

// ---- The ticks that each kind of work counts. Budgets are comparable only if a tick takes roughly the same time
// everywhere, so a jump to another list counts more than one, and several items read in sequence count as one.

constexpr size_t ticks_per_propagation = 2;       // a literal whose watches are visited
constexpr size_t binary_clauses_per_tick = 4;     // in the solver's propagation
constexpr size_t solver_literals_per_tick = 8;    // passed in the search for a new watch
constexpr size_t vivify_items_per_tick = 4;       // literals or watches passed
constexpr size_t ticks_per_rotation = 4;          // a rotation that annealing evaluates
constexpr size_t context_vars_per_tick = 4;       // in the contexts that it reads
constexpr size_t ticks_per_split = 8;             // the fixed cost of a split
constexpr size_t ticks_per_closed_var = 4;        // a variable that a split finds assigned
constexpr uint32_t ticks_per_expanded_var = 2;    // a variable whose neighbours a walk visits
constexpr uint32_t ticks_per_visited_clause = 2;  // in a split or in the repair of a model
constexpr uint32_t listed_vars_per_tick = 2;      // passed while a component's variables are listed
constexpr size_t ticks_per_occurrence_count = 2;  // a variable that is scored
constexpr size_t dpll_words_per_tick = 8;         // of states and sets
constexpr size_t ticks_per_dpll_part = 32;        // its key, its entry in the cache and its nodes

// ==== 3. These change the suite that a seed gives, but no diagram and no sample ====

// Ticks for sweeping, and for vivification, before sampling without a diagram. Each takes about half a second. This
// one changes approximate samples too.
constexpr uint64_t prepare_ticks = 30'000'000;
// Undecided variables that are compared for one decision. The bound keeps a test's time linear on very wide formulas.
constexpr size_t test_candidate_window = 2048;
// Conflicts for a solution that keeps all decisions of a test, before some of them are given up.
constexpr uint64_t test_conflicts = 1000;
// The same where tests are built by the thousand, or only to show that a combination is feasible.
constexpr uint64_t conflicts_near_decisions = 20;
// What a target adds to a literal's score if it lacks only that literal. If it lacks more, it adds 1.
constexpr uint64_t completed_target_score = 1024;
// Targets that a test of a long suite tries to take whole, once none shares a value with it.
constexpr size_t further_targets = 100;
// Ticks of the solver between two looks at whether the work should end.
constexpr uint64_t ticks_between_polls = 1'000'000;

// ---- Scans and the reduction

// Values in a batch of uncovered combinations, and words of work after which a scan reports anyway.
constexpr size_t scan_batch_values = 1 << 18, scan_batch_words = 1 << 26;
// Stricter values that the reduction tries for one value. Each costs a row of the matrix of pairs.
constexpr size_t max_stricter_values = 512;

// ---- The local search

// Tests that are repaired in one step, and literals that are tried for one false clause.
constexpr uint32_t repairs_per_step = 4;
constexpr size_t repair_options = 4;
// Conflicts for a repair by the solver, and for a proof that two combinations exclude each other.
constexpr uint64_t repair_conflicts = 100;
// The factor of a decay of the weights. A decay counts all losses again, so it waits for so many times that work.
constexpr double weight_decay = 0.5;
constexpr uint64_t ticks_per_decay_tick = 10;
// It keeps every sum of weights far from overflow.
constexpr uint32_t max_combination_weight = 1 << 24;
// The gain in the log of a test's weight below which two tests tie. It is far above the rounding error.
constexpr double min_preference_gain = 1e-9;
// Values in a word up to which rare combinations are found one by one, and tests after which they are counted again.
constexpr size_t rare_values_per_word = 3, tests_between_counts = 4;
// The tests that hold a value are visited one by one if all tests are at least so many times as many.
constexpr size_t sparse_test_ratio = 5;
// Entries of the table of weights for each that is in use. Most searches fail, and those are slow in a full table.
constexpr size_t weight_table_spread = 4;

// ---- The lower bound

// Steps for which a combination stays out of the clique, at least and at most half.
constexpr uint32_t clique_tabu_steps = 7;
// Steps between jumps to a random combination, and the most members of the clique that a jump may displace.
constexpr uint64_t clique_jump_steps = 50;
constexpr int32_t max_clique_jump = 8;

// ---- The ticks that work on suites counts. One takes about two nanoseconds.

constexpr uint64_t ticks_per_search_step = 100;
constexpr uint64_t ticks_per_prefix = 20;
constexpr uint64_t ticks_per_rare_combination = 10;
constexpr uint64_t ticks_per_uncovered_combination = 20;  // on top of that
constexpr uint64_t ticks_per_gain_check = 4;
constexpr uint64_t suite_ticks_per_solver_tick = 3;
constexpr uint64_t words_per_tick = 2;
constexpr uint64_t copied_bytes_per_tick = 16;

// ==== 4. These change only time and memory, and no result ====

// The load, in quarters, at which a hash table doubles. Linear probing slows down sharply above it.
constexpr size_t max_load_quarters = 3;
// Entries of a new unique table and of a new component cache. Both are small, and must be powers of two.
constexpr size_t first_table_size = 256, first_cache_size = 1024;
// Components between reports of progress, which are also when a compile can stop. A report walks the whole stack.
constexpr uint64_t progress_interval = 256;
// Milliseconds between the times at which a request to stop is passed on to the lanes of a race.
constexpr int stop_poll_milliseconds = 10;
// Variables whose weights one `memcmp` compares, which is eight cache lines. Most rounds change few weights.
constexpr uint32_t weight_compare_stride = 32;
// Changed variables up to which a partial pass is tried: a base, plus one in so many. More reach most operations.
constexpr uint32_t partial_pass_vars = 4, partial_pass_var_divisor = 32;
// Words for the cones of all variables, which is 4 MiB. In a program that would need more, operations share a bit.
constexpr size_t max_cone_words = size_t(1) << 19;
// Operations that may share a bit. It bounds the time to find the cones, at some tens of milliseconds. A program that
// would need larger groups has lists of users.
constexpr uint32_t max_cone_group = 96;
// The fraction of the operations above which a full pass is quicker than one over cones, whose branches are hard
// to predict.
constexpr size_t max_cone_numerator = 2, max_cone_denominator = 3;
// Users that a partial pass marks before it computes all that remains: a base, plus one in so many operations.
// A mark costs about four operations, so giving up wastes about a third of a full pass.
constexpr size_t max_user_marks = 16, user_mark_divisor = 12;
// Slots up to which annotating keeps the interpreter lock. Getting the lock back can take longer than such a pass.
constexpr size_t max_slots_with_gil = 100'000;
// Blocks that must be left to draw for a batch to be used. A batch takes as long as two or three single blocks.
constexpr uint32_t min_batch_blocks = 3;
// Masks that a batch may hold at one time, which is 32 MiB with AVX-512. Beyond it, blocks are drawn one at a time.
constexpr uint32_t max_batch_masks = 1 << 17;
// Operations or columns by which a batch fetches masks ahead. So many take about as long as a load from the L3 cache.
constexpr size_t mask_prefetch_distance = 4;
// Bytes of masks up to which a batch does not fetch them ahead, since they stay in a typical L2 cache.
constexpr size_t cached_mask_bytes = 768 << 10;
// Rows by which a batch fetches its output ahead. The rows of a wide formula are too far apart for the processor to.
constexpr uint32_t row_prefetch_distance = 4;
// Words of each row that a batch writes at a time, which is one cache line.
constexpr uint32_t row_tile_words = 8;
// Bytes of words up to which the encoder prepares four columns at a time, which makes the text eight times as large.
constexpr size_t max_grouped_text = 200'000;

// ---- Conjoining a diagram and a condition. Past any of these limits, the clauses of both are compiled instead.

// Levels of the condition's BDD, which bound the depth of its recursion.
constexpr uint32_t max_condition_levels = 4096;
// Nodes of that BDD for up to 64 levels, and its cached assignments. They take about 250 MB together.
constexpr size_t max_condition_nodes = 3'000'000;
// Operations on that BDD, which take a few seconds.
constexpr uint64_t max_condition_operations = 100'000'000;
// Steps of the first turn, beyond two for each edge. They are enough for a condition on a few small parameters.
constexpr uint64_t first_product_steps = 2'000;
// Steps of all turns, and further ones for each edge of the diagram. A step takes up to about 25 bytes.
constexpr uint64_t max_product_steps = 12'000'000;
constexpr uint64_t product_steps_per_edge = 8;
// Decisions on one path of the product. Each takes about 400 bytes of the thread's stack.
constexpr uint32_t max_product_depth = 8'000;
// Words that say which levels each node of the diagram has, which is 256 MiB.
constexpr size_t max_product_level_words = 1 << 25;

// ---- Checks in the sanitizer build

// Steps that each expensive check may take before it is rationed. They cover every step on a small test formula.
constexpr uint64_t free_check_steps = 100'000;
// Ticks of real work that earn such a check one more step, so that the checks add a bounded share to the time.
constexpr uint64_t ticks_per_check_step = 8;
// Edges up to which a compiled diagram is smoothed to prove it decomposable. That takes about as long as compiling.
constexpr size_t max_decomposability_check_edges = 200'000;
// Conflicts for the solution that a simulation's diagram is tested on. A harder formula goes untested.
constexpr uint64_t simulation_check_conflicts = 10'000;
// How far rounding may lift a log probability above 0. An operation errs by about 2e-16, and a diagram has millions.
constexpr double log_probability_tolerance = 1e-8;

}  // namespace inc::tuning
