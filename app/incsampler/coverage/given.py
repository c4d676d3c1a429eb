"""The tests that a suite starts with, and why some are not valid."""

import numpy as np

from incsampler.coverage.space import SolutionSpace
from incsampler.errors import InvalidRequest
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, literals_of
from incsampler.model.parameters import Value
from incsampler.model.partial_tests import PartialTests


def are_feasible(space: SolutionSpace, tests: PartialTests) -> Flags:
    """For each test, whether some solution has all the values that it gives."""
    if tests.known.all():
        return space.feasible(literals_of(tests.values))
    # An open column repeats the test's first known literal, so that all rows have one length.
    literals, has_any = literals_of(tests.values), tests.known.any(axis=1)
    first = literals[np.arange(len(literals)), tests.known.argmax(axis=1)]
    feasible: Flags = space.feasible(np.where(tests.known, literals, first[:, None])) | ~has_any
    return feasible


def check_given_tests(space: SolutionSpace, given: PartialTests, size: int | None) -> None:
    count = len(given.values)
    if size is not None and count > size:
        raise InvalidRequest(f"size counts the {count} given tests too, so it cannot be {size}")
    if len(invalid := np.flatnonzero(~are_feasible(space, given))):
        is_model, index = space.variable_map.model is not None, invalid[0]
        conflict = describe_conflict(space, given.values[index], given.literals(index), by_name=is_model)
        solution = ("configuration" if is_model else "model") + " under assume" * bool(len(space.assumed))
        raise InvalidRequest(
            f"tests[{index}] is not valid: no {solution} holds {conflict}; "
            f"{len(invalid)} of the {count} tests are invalid"
        )


def describe_conflict(
    space: SolutionSpace, test: Flags, literals: Literals, *, by_name: bool
) -> list[int] | dict[str, Value | None]:
    """`literals` are those of the test that are not open."""
    conflict, variable_map = space.conflict(literals), space.variable_map
    if not by_name:
        return variable_map.to_dimacs(conflict)
    (values,) = variable_map.decoder.decode(test[None])
    names = (variable_map.parameters[position].name for position in space.parameter_of[conflict].tolist())
    return {name: values[name] for name in names}
