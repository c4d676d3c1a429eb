import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

import oracle
from incsampler import Local, _native, errors
from incsampler.engine.interface import DrawOptions
from incsampler.engine.prob.engine import ProbEngine
from incsampler.formats.source import read_source
from incsampler.model.literals import NO_LITERALS

METHODS = ("top-down", "bottom-up", "exact")
SMALL = "p cnf 3 2\n1 2 0\n-1 -3 0\n"


def case(seed, projection, low=4, high=9):
    """A session, weights for it, and the weight that each of its possible samples then has."""
    (n, clauses), rng = oracle.satisfiable_formula(seed, low, high), random.Random(seed)
    shown = range(1, n + 1) if projection == "none" else sorted(rng.sample(range(1, n + 1), n // 2 + 1))
    session = Local().session(oracle.dimacs(n, clauses, shown), projection=projection)
    models = oracle.models(n, clauses)
    if projection == "exact":
        models = {oracle.project(model, shown) for model in models}
    weights = oracle.random_weights(rng, [abs(literal) for literal in next(iter(models))], zeros=seed % 4 == 0)
    assume = [rng.choice(rng.choice(sorted(models)))] if seed % 3 == 1 else []
    return (
        session,
        {"weights": weights, "assume": assume},
        oracle.summed_over(shown, oracle.masses(models, weights, assume)),
    )


@pytest.mark.parametrize("projection", ["none", "exact", "marginal"])
@pytest.mark.parametrize("method", METHODS)
def test_distributions_agree_with_brute_force(method, projection):
    for seed in range(24):
        session, request, expected = case(seed, projection)
        if not expected:
            with pytest.raises(errors.ZeroWeight):
                session.sample(**request, method=method)
            continue
        played = session.sample(8000, **request, seed=seed, method=method)
        assert played.log_weighted_count == pytest.approx(oracle.log(sum(expected.values())), abs=1e-12)
        oracle.assert_follows(played.literals.tolist(), expected)


@pytest.mark.parametrize("method", METHODS)
def test_samples_follow_the_weights_through_hidden_decisions(method):
    """A wide parity constraint needs helper variables that no elimination removes."""
    rng = random.Random(3)
    xors = [rng.sample(range(1, 13), 9) for _ in range(4)]
    session = Local().session("p cnf 12 4\n" + "".join(f"x {' '.join(map(str, xor))} 0\n" for xor in xors))
    assert "c projected diagram" in session.export()
    models = [m for m in oracle.models(12, []) if all(sum(m[v - 1] > 0 for v in xor) % 2 for xor in xors)]
    weights = oracle.random_weights(rng, range(1, 13))
    played = session.sample(30_000, weights=weights, seed=1, method=method)
    oracle.assert_follows(played.literals.tolist(), oracle.masses(models, weights))
    assert sorted(map(tuple, session.sample(999, replacement=False).literals.tolist())) == sorted(models)


def test_samples_are_independent_of_each_other():
    """Neighbours in a word, the same place in the next word, and the same place in the next block."""
    drawn = Local().session(SMALL).sample(60_000, weights=[0.3, 0.6, 0.8], seed=5).literals.tolist()
    single = oracle.masses(oracle.models(3, [[1, 2], [-1, -3]]), {1: 0.3, -1: 0.7, 2: 0.6, -2: 0.4, 3: 0.8, -3: 0.2})
    pairs = {a + b: single[a] * single[b] for a in single for b in single}
    for lag in (1, 64, 256):
        oracle.assert_follows([drawn[i] + drawn[i + lag] for i in range(len(drawn) - lag) if i // lag % 2 == 0], pairs)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-300, 1e300, 5e-324, 4e307])
def test_extreme_weights(method, scale):
    n, clauses = oracle.satisfiable_formula(2, 8, 8)
    weights = {literal: scale * (1 + literal % 4) for v in range(1, n + 1) for literal in (v, -v)}
    expected = oracle.masses(oracle.models(n, clauses), weights)
    played = Local().session(oracle.dimacs(n, clauses)).sample(5000, weights=weights, seed=1, method=method)
    assert played.log_weighted_count == pytest.approx(oracle.log(sum(expected.values())), rel=1e-13)
    oracle.assert_follows(played.literals.tolist(), expected)


@pytest.mark.parametrize("method", METHODS)
def test_tiny_weights_that_a_constraint_forces(method):
    session = Local().session(oracle.dimacs(40, [[v, v + 1] for v in range(1, 40, 2)]))
    played = session.sample(4000, weights=[1e-300, 3e-300] * 20, seed=1, method=method)
    assert played.log_weighted_count == pytest.approx(20 * math.log(4e-300), rel=1e-13)
    assert (played.samples[:, ::2] != played.samples[:, 1::2]).all()
    assert played.samples[:, ::2].mean() == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_formulas_with_nothing_to_decide(method):
    def literals(text):
        return Local().session(text).sample(2, method=method).literals.tolist()

    assert literals("p cnf 2 2\n1 0\n-2 0\n") == [[1, -2]] * 2
    assert literals("p cnf 0 0\n") == literals(SMALL + "c ind 0\n") == [[], []]
    free = Local().session("p cnf 2 0\n").sample(4000, weights={1: 0.2}, method=method, seed=1)
    oracle.assert_follows(free.literals.tolist(), oracle.masses(oracle.models(2, []), {1: 0.2, -1: 0.8}))
    with pytest.raises(errors.Unsatisfiable):
        literals("p cnf 1 2\n1 0\n-1 0\n")


def test_log_space_error_is_small_against_arbitrary_precision():
    n, clauses = oracle.grid_formula(9)
    session, rng = Local().session(oracle.dimacs(n, clauses)), np.random.default_rng(1)
    for exponent in (1, 30, 300):
        weights = {s * v: 10 ** rng.uniform(-exponent, exponent) for v in range(1, n + 1) for s in (1, -1)}
        fast, exact = (session.sample(0, weights=weights, method=m).log_weighted_count for m in ("top-down", "exact"))
        assert abs(fast - exact) < 1e-15 * sum(abs(math.log(weight)) for weight in weights.values())


@pytest.fixture(scope="module")
def grid():
    source = read_source(oracle.dimacs(*oracle.grid_formula(9)).encode())
    return source.compiler_input.compile().diagram, source.variable_map


def test_a_seed_gives_the_same_samples_however_the_round_is_divided(grid):
    draw = ProbEngine(*grid).weigh(np.full((81, 2), 0.5), NO_LITERALS).draw(DrawOptions(5000, seed=9))
    whole = draw.collect(threads=1)
    for size, threads in ((1, 1), (256, 2), (1000, 3), (4999, 8)):
        assert np.array_equal(np.concatenate(list(draw.pieces(size, np.copy, threads))), whole)


def descend(diagram, annotation, columns, count, descent=None, **options):
    rows = np.full((count + 1, (len(columns) + 7) // 8), 0xA5, np.uint8)
    (descent or _native.Descent(diagram.program, **options)).draw(annotation, columns, 7, 768, rows[:count])
    assert (rows[count] == 0xA5).all()
    return rows[:count]


@pytest.mark.parametrize("blocks", [blocks for blocks in (2, 4, 8) if blocks <= _native.BATCH_BLOCKS])
def test_a_batch_gives_the_samples_of_its_single_blocks(grid, blocks):
    rng = np.random.default_rng(3)
    circuit = oracle.dimacs(1100, oracle.random_circuit(random.Random(1), 300, 300))
    compiled = (read_source(text.encode()).compiler_input.compile().diagram for text in (circuit, "p cnf 3 1\n2 0\n"))
    for diagram in (grid[0], *compiled):
        annotation, descent = _native.Annotation(diagram.program), _native.Descent(diagram.program, blocks)
        for count, width in zip((513, 2048, 2049, 5000, 3000, 700), (1100, 512, 61, 0, 568, 9), strict=True):
            annotation.update(rng.choice([1e-30, 0.5, 0.5, 1, rng.random()], (diagram.num_vars, 2)), True)
            columns = rng.permutation(diagram.num_vars)[:width].astype(np.uint32)
            single = descend(diagram, annotation, columns, count, max_masks=0)
            assert np.array_equal(descend(diagram, annotation, columns, count, descent), single)


def test_single_blocks_take_over_when_a_batch_runs_out_of_masks(grid):
    diagram, columns = grid[0], np.arange(81, dtype=np.uint32)
    annotation = _native.Annotation(diagram.program)
    annotation.update(np.ones((81, 2)), True)
    single, sizes = descend(diagram, annotation, columns, 4096, max_masks=0), set()
    for max_masks in (*range(diagram.first_inner, 400, 8), 10_000):
        descent = _native.Descent(diagram.program, max_masks=max_masks)
        for _ in range(2):
            assert np.array_equal(descend(diagram, annotation, columns, 4096, descent), single)
        sizes.add(descent.nbytes)
    assert len(sizes) > 1  # some held a batch's memory, and some that of single blocks
    with pytest.raises(ValueError, match="no batch"):
        _native.Descent(diagram.program, 3)


def test_the_random_stream_is_the_same_on_every_processor():
    """CI also runs this on the build without AVX2. Users keep seeds, so the stream must not change by accident."""
    drawn = Local().session("p cnf 8 0\n").sample(300, weights=[0.3] * 8, seed=1).packed
    assert (drawn[:4].tobytes().hex(), drawn[-4:].tobytes().hex()) == ("501094a2", "ea0489b0")


def chain_formula(length):
    return length, [[-v, -v - 1] for v in range(1, length)]


def circuit_formula(copies):
    """So many copies of one circuit, each on variables of its own."""
    clauses = oracle.random_circuit(random.Random(1), 300, 300)
    shifts = range(0, 600 * copies, 600)
    return 600 * copies, [[v + s if v > 0 else v - s for v in clause] for s in shifts for clause in clauses]


@pytest.mark.parametrize(
    ("make", "size", "index"),
    [
        (oracle.grid_formula, 9, "cones"),
        (circuit_formula, 1, "cones"),
        (circuit_formula, 1, "none"),
        (circuit_formula, 30, "groups"),
        (chain_formula, 9000, "groups"),
        (chain_formula, 45_000, "users"),
    ],
)
def test_partial_annotation_equals_a_full_pass_bit_for_bit(make, size, index):
    rng = np.random.default_rng(2)
    diagram = read_source(oracle.dimacs(*make(size)).encode()).compiler_input.compile().diagram
    program = _native.Program(diagram.native, indexed=index != "none")
    assert min(program.cone_group, 2) == {"cones": 1, "groups": 2}.get(index, 0)
    partial, full = (_native.Annotation(program) for _ in range(2))
    weights = rng.random((diagram.num_vars, 2))
    for _ in range(300):
        for variable in rng.integers(diagram.num_vars, size=rng.choice([0, 1, 1, 2, 5, 40])):
            weights[variable] = rng.choice([0, 1e-300, 0.3, 0.5, 1, 7, rng.random()], 2)
        assert partial.update(weights, False) == full.update(weights, True)
        assert np.array_equal(partial.values, full.values)
        weights[weights == 0] = rng.choice([0, 1])


def successive(expected, length):
    """The probability of each sequence of different samples."""
    total, sequences = sum(expected.values()), {}
    for sequence in itertools.permutations(expected, length):
        left = [total - sum(expected[earlier] for earlier in sequence[:i]) for i in range(length)]
        sequences[sum(sequence, ())] = math.prod(expected[s] / rest for s, rest in zip(sequence, left, strict=True))
    return sequences


@pytest.mark.parametrize(
    ("method", "projection", "rounds"),
    [
        ("top-down", "none", 3000),
        ("top-down", "exact", 3000),
        ("top-down", "marginal", 500),
        ("bottom-up", "none", 200),
    ],
)
def test_sampling_without_replacement_follows_successive_draws(method, projection, rounds):
    for seed in (1, 2, 3):
        session, request, expected = case(seed, projection, 3, 4)
        k = min(3, len(expected))
        drawn = [session.sample(k, **request, seed=s, method=method, replacement=False) for s in range(rounds)]
        oracle.assert_follows([played.literals.ravel().tolist() for played in drawn], successive(expected, k))


@pytest.mark.parametrize("projection", ["none", "exact", "marginal"])
@pytest.mark.parametrize("method", METHODS)
def test_asking_for_more_than_there_is_gives_each_model_with_weight_once(method, projection):
    for seed in range(12):
        session, request, expected = case(seed, projection, 4, 7)
        if expected:
            played = session.sample(1000, **request, seed=seed, method=method, replacement=False)
            assert played.k == len(expected)
            assert sorted(map(tuple, played.literals.tolist())) == sorted(expected)


@pytest.mark.parametrize("projection", ["none", "marginal"])
def test_without_replacement_when_one_model_holds_nearly_all_the_weight(projection):
    session = Local().session(oracle.dimacs(31, [], range(1, 31)), projection=projection)
    weights = {1: 3e-200, **dict.fromkeys(range(2, 30), 1e-250), 30: 1e-200, 31: 0}
    seconds = []
    for seed in range(100):
        rows = session.sample(5, weights=weights, seed=seed, replacement=False).samples
        assert rows.sum(axis=1).tolist() == [0, 1, 1, 1, 1]
        seconds.append(np.flatnonzero(rows[1]).tolist())
    oracle.assert_follows(seconds, {(0,): 3, (29,): 1})


def test_all_models_of_a_larger_formula_without_replacement():
    n, clauses = oracle.grid_formula(5)
    played = Local().session(oracle.dimacs(n, clauses)).sample(10**6, weights=[0.01] * n, replacement=False, seed=1)
    assert played.k == len(np.unique(played.packed, axis=0)) == oracle.grid_count(5)
    assert oracle.satisfies(played.samples, clauses).all()


@pytest.mark.parametrize("method", METHODS)
def test_aggregate_counts_the_samples_of_the_same_seed(method):
    session = Local().session(oracle.dimacs(*oracle.grid_formula(3)))
    plain, summed = (session.sample(70_000, seed=3, method=method, aggregate=flag) for flag in (False, True))
    assert dict(zip(map(bytes, summed.packed), summed.counts, strict=True)) == Counter(map(bytes, plain.packed))
    assert (summed.k, summed.counts) == (70_000, sorted(summed.counts, reverse=True))
