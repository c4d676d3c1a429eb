"""The variables of a session: their numbers and names, and the parameters that they belong to.

A user names a parameter and a value, or gives a variable by its name or its DIMACS number. Inside the package a
variable is a position in one of two lists, and `literals.py` makes literals from positions.

- `projected` lists the variables that the engine has. Weights and assumptions are over these.
- `columns` lists the variables that a sample shows. Tests and the combinations that they cover are over these.

The two lists differ only under marginal projection.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from incsampler.errors import Error, InvalidWeights
from incsampler.model.arrays import Floats, Indices, Ints, Rows, unpack
from incsampler.model.caching import cached_property
from incsampler.model.decoding import SampleDecoder
from incsampler.model.literals import Literals, is_negative, make_literals, negate, position_of
from incsampler.model.model import StrengthGroup, Syntax
from incsampler.model.names import NameIndex
from incsampler.model.parameter_index import ParameterIndex
from incsampler.model.parameters import Parameter, is_true_or_false
from incsampler.model.weights import read_update


class ModelInfo(NamedTuple):
    """What a session keeps of a model. Its variables are numbered from 1 without gaps, and all are columns."""

    parameters: list[Parameter]
    groups: list[StrengthGroup]
    conflict: str | None
    """If the model has no configuration, which of its constraints conflict, as part of a sentence."""
    syntax: Syntax = "json"
    shares: dict[str, object] | None = None
    """The model's shares, until they have been fitted and are part of `file_weights`."""


@dataclass(frozen=True, eq=False)
class Variables:
    num_vars: int
    projected: Ints
    """DIMACS numbers, ascending."""
    columns: Ints
    """DIMACS numbers, ascending. All of them are in `projected`."""
    names: dict[int, str]
    helpers: frozenset[int]
    """The variables that the file marks as auxiliary."""
    file_weights: Floats
    """The weights that a session starts with."""
    model: ModelInfo | None = None
    """None for a CNF."""

    @cached_property
    def decoder(self) -> SampleDecoder:
        if self.model:
            return SampleDecoder(self.columns, self.model.parameters)
        return SampleDecoder(self.columns, labels=self.labels() if self.names else None)

    @property
    def parameters(self) -> list[Parameter]:
        """Those of the model. Each column of a CNF counts as a Boolean parameter, whose name is its label."""
        return self.decoder.parameters

    @cached_property
    def parameter_index(self) -> ParameterIndex:
        return ParameterIndex(self.parameters)

    @cached_property
    def is_boolean(self) -> bool:
        """Whether each column is a parameter of its own, as in a CNF or a feature model."""
        return self.model is None or all(parameter.type == "boolean" for parameter in self.model.parameters)

    @cached_property
    def name_index(self) -> NameIndex:
        return NameIndex(self.num_vars, self.names)

    def boolean_literal(self, text: str) -> int | None:
        """Reads the name of a Boolean parameter, with `-` before it for false."""
        for name, sign in ((text, 1), (text[1:], -1)) if text.startswith("-") else ((text, 1),):
            if (parameter := self.parameter_index.get(name)) and is_true_or_false(parameter):
                return (parameter.literals or [])[(parameter.values or []).index(sign > 0)]
        return None

    def update_by_literal(self, start: Floats, given: object) -> Floats:
        """Applies weights in one of the two forms that `weights.read_update` takes."""
        update = read_update(given, self.name_index, self.columns, self.names if self.model else None)
        if update.variables is self.columns and not self.drops_columns and not update.has_nulls:
            return update.pairs
        positions = self._positions(update.variables, InvalidWeights)
        weights = start.copy()
        weights[positions] = update.pairs
        if update.has_nulls:
            restored = positions[np.isnan(update.pairs[:, 0])]
            weights[restored] = self.file_weights[restored]
        return weights

    def from_dimacs(self, dimacs: Ints | list[int], error: type[Error]) -> Literals:
        """DIMACS literals as literals of the projected variables."""
        literals = np.asarray(dimacs, np.int32)
        return make_literals(self._positions(np.abs(literals), error), literals < 0)

    def _positions(self, variables: Ints, error: type[Error]) -> Indices:
        if len(self.projected) == self.num_vars:
            return variables.astype(np.intp) - 1
        if (outside := ~np.isin(variables, self.projected)).any():
            raise error(
                f"variable {variables[outside][0]} is outside the sampling set, so exact projection has removed it; "
                "upload with projection=marginal or none to use it"
            )
        return np.searchsorted(self.projected, variables)

    def labels(self) -> list[str]:
        """A different label for each column: its name, or its number where it has none.

        Where that would give two columns the same label, they get `#` and their number after the name.
        """
        numbers = self.columns.tolist()
        labels = [self.names.get(number) or str(number) for number in numbers]
        while len(set(labels)) < len(labels):
            counts = Counter(labels)
            for column, (label, number) in enumerate(zip(labels, numbers, strict=True)):
                if counts[label] > 1 and not (label.isdigit() and self._is_only_name(number, label)):
                    labels[column] = f"{label if number in self.names else ''}#{number}"
        return labels

    def _is_only_name(self, variable: int, name: str) -> bool:
        return self.names.get(variable) == name and self._name_counts[name] == 1

    @cached_property
    def _name_counts(self) -> Counter[str]:
        return Counter(self.names.values())

    # Between the parameters and the columns.

    @cached_property
    def value_literals(self) -> Literals:
        """The column literal of each value or bin, parameter by parameter. Null counts as a value here."""
        if self.model is None:
            return negate(np.arange(2 * len(self.columns), dtype=np.uint32))
        return self.from_dimacs([literal for p in self.model.parameters for literal in p.literals or ()], Error)

    @cached_property
    def null_literals(self) -> Literals:
        """For each parameter with `when`, the column literal that says that it does not apply."""
        parameters = self.model.parameters if self.model else []
        return self.from_dimacs([(p.literals or [])[-1] for p in parameters if p.when is not None], Error)

    @cached_property
    def column_parameters(self) -> Indices:
        """For each column, the position of its parameter. The columns of a parameter are neighbours."""
        if self.model is None:
            return np.arange(len(self.columns))
        widths = [len({*map(abs, p.literals or ()), *(p.bits or ())}) for p in self.model.parameters]
        return np.repeat(np.arange(len(widths)), widths)

    # Between the columns and the projected variables.

    @property
    def drops_columns(self) -> bool:
        return len(self.columns) < len(self.projected)

    @cached_property
    def column_positions(self) -> NDArray[np.uint32]:
        """Where each column stands in `projected`."""
        return np.searchsorted(self.projected, self.columns).astype(np.uint32)

    def from_column_literals(self, column_literals: Literals) -> Literals:
        """The same literals, numbered over the projected variables."""
        if not self.drops_columns:
            return column_literals
        return make_literals(self.column_positions[position_of(column_literals)], is_negative(column_literals))

    def select_columns(self, rows: Rows) -> Rows:
        """Rows over the projected variables, cut down to the columns."""
        if not self.drops_columns:
            return rows
        return np.ascontiguousarray(np.packbits(unpack(rows, len(self.projected))[:, self.column_positions], axis=1))
