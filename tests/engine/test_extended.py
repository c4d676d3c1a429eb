"""Adding constraints to a formula that is already encoded."""

import pytest

from incsampler.engine.prob.compile import NormalisedCnf
from incsampler.engine.prob.controls import Controls
from incsampler.model.constraints import Comparison
from incsampler.model.encoding import encode
from incsampler.model.model import Constraint, Model, range_parameter
from incsampler.model.terms import Sum, ValueOf


def model_with(condition):
    model = Model(constraints=[Constraint(condition, "the rule")])
    for name in "abc":
        model.add_parameter(range_parameter(name, 0, 11, None, model.warnings))
    return model


@pytest.mark.parametrize("by_values", ["never", "first"])
def test_both_the_old_and_the_new_constraints_hold(by_values):
    a, b, c = map(ValueOf, range(3))
    cnf = NormalisedCnf.from_encoding(encode(model_with(Comparison("<=", Sum([a, b]), c))), "auto")
    extended = cnf.extended(encode(model_with(Comparison("=", Sum([a, b, c]), 14)), after=cnf.num_vars))
    expected = sum(x + y <= 14 - x - y < 12 for x in range(12) for y in range(12))
    assert extended.compile(controls=Controls(by_values=by_values)).model_count == expected
