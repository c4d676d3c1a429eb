"""Parameters that apply only sometimes.

Such a parameter has null as one more choice, after its values or bins. The constraints made here tie that choice to
the parameter's condition, so the engines need to know nothing of it.
"""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from incsampler.errors import InvalidFormula, quoted
from incsampler.model.constraints import And, Condition, HasValue, Iff, Not, Or, named_parameters
from incsampler.model.parameters import Parameter

_MAX_SHOWN = 8


def _nulls(condition: Condition, parameters: Sequence[Parameter]) -> list[HasValue]:
    """For each parameter with `when` that the condition names, that it does not apply."""
    positions = ((named, parameters[named].null_position) for named in sorted(named_parameters([condition])))
    return [HasValue(named, frozenset([null])) for named, null in positions if null is not None]


def where_it_applies(constraint: Condition, parameters: Sequence[Parameter]) -> Condition:
    """A constraint is not checked if a parameter that it names does not apply."""
    if not (nulls := _nulls(constraint, parameters)):
        return constraint
    if isinstance(constraint, HasValue):
        return HasValue(constraint.parameter, constraint.positions | nulls[0].positions)
    return Or([*nulls, constraint])


def null_unless(position: int, when: Condition, parameters: Sequence[Parameter]) -> Condition:
    """The parameter has a value exactly if `when` holds, which it does not if it names one that has none."""
    (own,) = _nulls(HasValue(position, frozenset()), parameters)
    return Iff(Not(own), And([*map(Not, _nulls(when, parameters)), when]))


def check_no_circle(conditions: Mapping[int, Condition], parameters: Sequence[Parameter]) -> None:
    """`conditions` has the `when` of each parameter that has one, by its position."""
    try:
        TopologicalSorter({position: named_parameters([when]) for position, when in conditions.items()}).prepare()
    except CycleError as error:
        first, *others = (quoted(parameters[position].name) for position in reversed(error.args[1]))
        if len(others) == 1:
            raise InvalidFormula(
                f"the 'when' of {first} names {first} itself; to restrict its values, write a constraint"
            ) from None
        shown = others if len(others) <= _MAX_SHOWN else [*others[: _MAX_SHOWN - 2], "…", first]
        raise InvalidFormula(
            f"the conditions form a circle: the 'when' of {first} names {', whose own names '.join(shown)}; "
            "one of these parameters must apply without the others"
        ) from None
