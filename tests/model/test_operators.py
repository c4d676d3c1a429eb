"""Every operator in the table, against brute force. A new one is tested as soon as it is listed."""

import itertools
from unittest import mock

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from incsampler import Local
from incsampler.errors import InvalidFormula
from incsampler.formats.models.json.reader import read_model
from incsampler.formats.models.operators import OPERATORS
from incsampler.model import comparisons, terms
from incsampler.model.comparators import COMPARATORS
from incsampler.model.constraints import Bounds, Operation, ParameterTerm
from incsampler.model.encoding import encode
from model_oracle import COMPARISONS, calculate

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=30, phases=[Phase.generate])
every_operator = pytest.mark.parametrize("symbol", OPERATORS)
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
    parameters, text = {"x": x, "y": y}, f"{data.draw(operands)} {symbol} {data.draw(constants | operands)}"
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
        session = Local().session({"parameters": parameters, "constraints": [constraint]})
    return sorted(tuple(row.values()) for row in session.models())


@every_operator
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


@every_operator
@both_encodings
@seeded
@given(data=st.data())
def test_a_comparison_allows_the_configurations_of_brute_force(symbol, max_cells, data):
    parameters, text, rows = draw_case(data, symbol)
    comparator = data.draw(st.sampled_from(list(COMPARATORS)))
    other = calculate(text, data.draw(st.sampled_from(rows)))
    expected = [tuple(row.values()) for row in rows if COMPARISONS[comparator](calculate(text, row), other)]
    assert configurations(parameters, f"{text} {comparator} {other}", max_cells) == sorted(expected)


@every_operator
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


def test_the_table_reaches_every_kind_of_operation():
    """Otherwise a kind would go untested."""
    kinds = {kind for kind in vars(terms).values() if isinstance(kind, type) and issubclass(kind, Operation)}
    assert {type(operator.build(terms.ValueOf(0), 3)) for operator in OPERATORS.values()} == kinds - {Operation}
