"""From a feature tree to parameters and constraints. The readers of UVL and of FeatureIDE's XML share this."""

from dataclasses import dataclass, field

from incsampler.errors import InvalidFormula, quoted
from incsampler.model.constraints import And, Cardinality, Condition, HasValue, Iff, implies
from incsampler.model.lookup import normalise
from incsampler.model.model import Constraint, Model
from incsampler.model.parameters import Parameter

_BOUNDS = {"or": (1, None), "alternative": (1, 1)}


@dataclass(slots=True)
class Group:
    """Features that have the same relation to their parent."""

    parent: int
    kind: str
    """`mandatory`, `optional`, `or`, `alternative`, or a cardinality such as `[2..3]`."""
    line: int
    bounds: tuple[int, int | None] | None = None
    """Those of a cardinality. None stands for `*`."""
    file: str | None = None
    """Set if it stands in an imported file."""
    members: list[Condition] = field(default_factory=list)


def in_file(file: str | None) -> str:
    """The end of a constraint's label."""
    return "" if file is None else f" in {quoted(file)}"


class FeatureTree:
    """Add the features in the order of the document, and then call `finish`."""

    def __init__(self) -> None:
        self.model = Model(syntax="uvl")
        self.selected: list[HasValue] = []
        """For each feature, the condition that it is selected."""
        self._groups: list[Group] = []
        self._positions: dict[str, int] = {}
        self._lines: list[int] = []

    def find(self, name: str) -> int | None:
        return self._positions.get(normalise(name))

    def add_feature(self, name: str, group: Group | None, *, abstract: bool, line: int) -> int:
        """Returns the feature's position. The root has no group."""
        model = self.model
        if (earlier := self.find(name)) is not None:
            raise InvalidFormula(
                f"the feature {quoted(name)} is declared twice, first on line {self._lines[earlier]}; rename one",
                line=line,
            )
        if group is None and model.parameters:
            root = quoted(model.parameters[0].name)
            raise InvalidFormula(f"a model has one root, but {quoted(name)} stands beside {root}", line=line)
        parent, kind = (model.parameters[group.parent].name, group.kind) if group else (None, None)
        parameter = Parameter(name, "boolean", [False, True], parent=parent, group=kind, abstract=abstract)
        position = self._positions[normalise(name)] = model.add_parameter(parameter, line)
        self._lines.append(line)
        self.selected.append(selected := model.is_true(position))

        if group is None:
            model.constraints.append(Constraint(selected, f"the root feature {quoted(name)}", line))
            return position
        if not group.members:
            self._groups.append(group)
        group.members.append(selected)
        if kind == "mandatory":
            condition: Condition = Iff(selected, self.selected[group.parent])
            label = f"the mandatory feature {quoted(name)} of {quoted(parent)}"
        else:
            condition = implies(selected, self.selected[group.parent])
            label = f"the place of {quoted(name)} under {quoted(parent)}"
        model.constraints.append(Constraint(condition, label + in_file(group.file), line))
        return position

    def finish(self) -> Model:
        """Adds the constraints on how many features of each group are selected."""
        for group in self._groups:
            if bounds := group.bounds or _BOUNDS.get(group.kind):
                self._add_bounds(group, *bounds)
        return self.model

    def _add_bounds(self, group: Group, low: int, high: int | None) -> None:
        members, parent = group.members, quoted(self.model.parameters[group.parent].name)
        label = f"the {'or-' if group.kind == 'or' else group.kind + ' '}group of {parent}{in_file(group.file)}"
        if low > len(members):
            self.model.warnings.add(f"{label} has too few features, so {parent} can never be selected", group.line)
        parts: list[Condition] = []
        if low > 0:
            parts.append(implies(self.selected[group.parent], Cardinality(members, low, len(members))))
        # Without the parent no member is selected, so the upper bound needs no condition.
        if high is not None and high < len(members):
            parts.append(Cardinality(members, 0, high))
        if parts:
            self.model.constraints.append(Constraint(And(parts), label, group.line))
