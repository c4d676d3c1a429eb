"""Every operator in the table, against brute force. A new one is tested as soon as it is listed."""

import inspect
import itertools
import random
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st

from incsampler import Local
from incsampler.errors import InvalidFormula
from incsampler.formats.models.json.functions import FUNCTIONS
from incsampler.formats.models.json.reader import read_model
from incsampler.formats.models.operators import OPERATORS
from incsampler.model import comparisons, terms
from incsampler.model.comparators import COMPARATORS
from incsampler.model.constraints import Bounds, Operation, ParameterTerm
from incsampler.model.encoding import encode
from model_oracle import COMPARISONS, calculate, random_mixed_term

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
every_operator = pytest.mark.parametrize("symbol", OPERATORS)
# The terms of the functions that give a number, from two operands.
CALLS = {"min": "min({}, {})", "max": "max({}, {})", "abs": "abs({} - {})", "count": "count({0} < {1}, {0} != 2)"}
every_operation = pytest.mark.parametrize("symbol", [*OPERATORS, *CALLS])
# To keep `make test` short, the many examples of bit operators and functions run with the system tests.
every_operation_at_length = pytest.mark.parametrize(
    "symbol",
    [name if name in "+-*/%" else pytest.param(name, marks=pytest.mark.system) for name in [*OPERATORS, *CALLS]],
)
both_encodings = pytest.mark.parametrize("max_cells", [comparisons._MAX_TABLE_CELLS, 0], ids=["table", "circuit"])


@st.composite
def domains(draw):
    """A parameter's JSON and all its values. Some are so large that a calculation on them overflows 64 bits."""
    low = draw(st.integers(0, 9) | st.integers(-9, 0) | st.sampled_from([2**31, 2**62, 2**63 - 3, -(2**63)]))
    values = list(range(low, low + draw(st.integers(1, 9))))
    kind = draw(st.sampled_from(["range", "one bin", "list"]))
    if kind == "list":
        values = draw(st.lists(st.sampled_from(values), min_size=1, unique=True))
        return values, values
    bins = {"bins": [[low, values[-1]]]} if kind == "one bin" else {}
    return {"min": low, "max": values[-1], **bins}, values


constants = st.integers(-9, 9).map("({})".format)
operands = st.sampled_from(["x", "y", "(-x)", "(x - y)"]) | constants


def draw_case(data, symbol):
    """Two parameters, a term on them that the reader accepts, and every pair of their values."""
    (x, x_values), (y, y_values) = data.draw(domains()), data.draw(domains())
    left, right = data.draw(operands), data.draw(constants | operands)
    if symbol in OPERATORS and OPERATORS[symbol].check_left and data.draw(st.booleans()):
        left, right = f"abs({left})", f"abs({right})"
    parameters, text = {"x": x, "y": y}, CALLS.get(symbol, f"{{}} {symbol} {{}}").format(left, right)
    assume(is_accepted(parameters, text))
    return parameters, text, [{"x": a, "y": b} for a, b in itertools.product(x_values, y_values)]


def read(parameters, text):
    """The model of the constraint `text = 0`, and the term that the text became."""
    model = read_model({"parameters": parameters, "constraints": [f"{text} = 0"]})
    return model, model.constraints[0].condition.left


def is_accepted(parameters, text):
    try:
        encode(read(parameters, text)[0])
    except InvalidFormula:
        return False
    return True


def bounds_of(term, model):
    if isinstance(term, int):
        return Bounds(term, term, abs(term))
    if isinstance(term, ParameterTerm):
        return term.bounds(model.parameters[term.parameter])
    return term.bounds(bounds_of(operand, model) for operand in term.operands())


def value_of(term, model, row):
    if isinstance(term, int):
        return term
    if isinstance(term, ParameterTerm):
        return row[model.parameters[term.parameter].name]
    return term.value(value_of(operand, model, row) for operand in term.operands())


def configurations(parameters, constraint, max_cells):
    with mock.patch.object(comparisons, "_MAX_TABLE_CELLS", max_cells):
        session = Local().session({"parameters": parameters, "constraints": [constraint]}, timeout=5)
    return sorted(tuple(row.values()) for row in session.models())


@every_operation_at_length
@seeded
@given(data=st.data())
def test_the_value_is_that_of_brute_force_and_within_the_bounds(symbol, data):
    parameters, text, rows = draw_case(data, symbol)
    model, term = read(parameters, text)
    expected, bounds = [calculate(text, row) for row in rows], bounds_of(term, model)
    assert [value_of(term, model, row) for row in rows] == expected
    assert bounds.low <= min(expected)
    assert bounds.high >= max(expected)
    assert bounds.magnitude >= max(map(abs, expected))


@every_operation_at_length
@both_encodings
@seeded
@given(data=st.data())
def test_a_comparison_allows_the_configurations_of_brute_force(symbol, max_cells, data):
    parameters, text, rows = draw_case(data, symbol)
    comparator = data.draw(st.sampled_from(list(COMPARATORS)))
    other = calculate(text, data.draw(st.sampled_from(rows)))
    expected = [tuple(row.values()) for row in rows if COMPARISONS[comparator](calculate(text, row), other)]
    assert configurations(parameters, f"{text} {comparator} {other}", max_cells) == sorted(expected)


@every_operation_at_length
@seeded
@given(data=st.data())
def test_the_circuit_gives_each_pair_of_values_its_result_and_no_other(symbol, data):
    parameters, text, rows = draw_case(data, symbol)
    expected = sorted((row["x"], row["y"], calculate(text, row)) for row in rows)
    results = [result for _, _, result in expected]
    # The parameter holds the distance from the smallest result, since a result itself may not fit into 64 bits.
    smallest, spread = min(results), max(results) - min(results)
    assume(spread < 2**16)
    parameters["distance"] = {"min": 0, "max": spread + 1, "bins": [[0, spread + 1]]}
    found = configurations(parameters, f"{text} = distance + {smallest}", 0)
    assert [(x, y, smallest + distance) for x, y, distance in found] == expected


@every_operator
@both_encodings
def test_a_plain_use_is_accepted(symbol, max_cells):
    """The tests above leave out what the reader refuses, so this one checks that it does not refuse too much."""
    result = calculate(f"5 {symbol} 3", {})
    expected = [(x,) for x in range(8) if calculate(f"x {symbol} 3", {"x": x}) == result]
    assert configurations({"x": {"min": 0, "max": 7}}, f"x {symbol} 3 = {result}", max_cells) == expected


@pytest.mark.parametrize(("first", "second"), list(itertools.product(OPERATORS, repeat=2)))
def test_precedence_and_grouping_are_those_of_python(first, second):
    for numbers in [(53, 7, 3), (101, 6, 4), (90, 5, 2)]:
        text = "{} {first} {} {second} {}".format(*numbers, first=first, second=second)
        assert read({"x": [0]}, text)[1] == calculate(text, {}), text


@every_operator
def test_no_hint_calls_it_foreign(symbol):
    with pytest.raises(InvalidFormula, match=r"but found '\)'"):
        read({"x": [0]}, f"x {symbol} 3 )")


def test_every_function_is_tested():
    assert set(FUNCTIONS) == {*CALLS, "distinct"}


def test_the_tests_reach_every_kind_of_operation():
    kinds = {kind for kind in vars(terms).values() if isinstance(kind, type) and issubclass(kind, Operation)}
    called = [read({"x": {"min": 0, "max": 3}}, call.format("x", "x"))[1] for call in CALLS.values()]
    reached = {type(term) for call in called for term in (call, *call.operands())}
    reached |= {type(operator.build(terms.ValueOf(0), 3)) for operator in OPERATORS.values()}
    assert {kind for kind in kinds if not inspect.isabstract(kind)} <= reached


@pytest.mark.parametrize("seed", range(30))
def test_nested_operators_and_functions_allow_the_configurations_of_brute_force(seed):
    rng = random.Random(seed)
    parameters = {"x": {"min": -3, "max": 4}, "y": {"min": 2, "max": 7, "bins": [[2, 7]]}, "z": [-2, 1, 9]}
    rows = [{"x": x, "y": y, "z": z} for x in range(-3, 5) for y in range(2, 8) for z in (-2, 1, 9)]
    text = random_mixed_term(rng, 2)
    constraint = f"{text} + 0 {rng.choice(['==', '<=', '>='])} {calculate(text, rng.choice(rows))}"
    assert configurations(parameters, constraint, 0) == [tuple(r.values()) for r in rows if calculate(constraint, r)]


@pytest.mark.parametrize("divisors", [[-7, -1, 2, 5], [1, 2, 8], [-4, -2]])
@pytest.mark.parametrize("symbol", "/%")
@both_encodings
def test_a_listed_divisor_needs_only_to_leave_out_0(divisors, symbol, max_cells):
    constraint = f"x {symbol} y == x / 4"
    expected = [(x, y) for x in range(-20, 21) for y in divisors if calculate(constraint, {"x": x, "y": y})]
    assert configurations({"x": {"min": -20, "max": 20}, "y": divisors}, constraint, max_cells) == expected


@every_operation
def test_the_circuit_is_right_on_wide_ranges(symbol):
    """The ranges are too wide to list, so further constraints fix the operands, and the result must follow."""
    rng, text = random.Random(symbol), CALLS.get(symbol, f"{{}} {symbol} {{}}").format("x", "y")
    low = 0 if symbol in OPERATORS and OPERATORS[symbol].check_left else -(2**40)
    ys = {"<<": (0, 20), ">>": (0, 2000), "*": (-500, 500), "/": (1, 2**20), "%": (-(2**20), -1)}.get(
        symbol, (low, 2**40)
    )
    parameters = {"x": {"min": low, "max": 2**40}, "y": {"min": ys[0], "max": ys[1], "bins": [list(ys)]}}
    parameters["result"] = {"min": -(2**63), "max": 2**63 - 1}
    for x, y in [(2**40, ys[1]), (rng.randint(low, 2**40), rng.randint(0, 20) if symbol == ">>" else rng.randint(*ys))]:
        found = configurations(parameters, f"x = {x} && y = {y} && result = {text}", 0)
        assert found == [(x, y, calculate(text, {"x": x, "y": y}))]
