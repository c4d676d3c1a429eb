"""From rows of bits to the values of parameters. `formats/output/value_samples.py` does the same for text."""

from collections.abc import Callable, Sequence

import numpy as np

from incsampler.model.arrays import Flags, Ints
from incsampler.model.caching import cached_property
from incsampler.model.parameters import Parameter, Value, choices_of

_Reader = Callable[[bytes], Value | None]
_FEW_ROWS = 32  # up to which plain Python is quicker than NumPy's calls for each parameter
_DIGITS = bytes.maketrans(b"\0\1", b"01")


class SampleDecoder:
    """Knows what the columns mean: the parameters of a model, or else a label for each column."""

    def __init__(
        self, columns: Ints, parameters: list[Parameter] | None = None, labels: Sequence[str] | None = None
    ) -> None:
        self._columns, self._parameters, self._labels = columns, parameters, labels

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Each column of a CNF counts as a Boolean parameter."""
        if self._parameters is not None:
            return self._parameters
        numbers = self._columns.tolist()
        pairs = zip(self._labels or map(str, numbers), numbers, strict=True)
        return [Parameter(label, "boolean", [False, True], literals=[-number, number]) for label, number in pairs]

    def decode(self, samples: Flags, *, use_aliases: bool = True) -> list[dict[str, Value | None]]:
        """An object for each sample. A value that has several names gets them in turn."""
        names = self._names
        if self._parameters is None:
            return [dict(zip(names, row, strict=True)) for row in samples.tolist()]
        if len(samples) == 1 or (len(samples) <= _FEW_ROWS and not (use_aliases and self._has_aliases)):
            return [self._decode_row(row.tobytes()) for row in samples]
        columns = [_decode_parameter(parameter, samples, use_aliases) for parameter in self._parameters]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]

    @cached_property
    def _names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def _has_aliases(self) -> bool:
        return any(parameter.aliases for parameter in self.parameters)

    @cached_property
    def _readers(self) -> list[tuple[str, _Reader]]:
        return [(parameter.name, _make_reader(parameter)) for parameter in self.parameters]

    def _decode_row(self, row: bytes) -> dict[str, Value | None]:
        return {name: read(row) for name, read in self._readers}


def _make_reader(parameter: Parameter) -> _Reader:
    """It takes a sample as a byte for each column. The variables of a parameter are neighbours."""
    literals, choices, lowest = parameter.literals or [], choices_of(parameter), parameter.min or 0
    first = abs(literals[0]) - 1
    if parameter.type == "boolean":
        return lambda row: row[first] == 1
    if not parameter.bits:
        end = first + len(literals)  # a test that leaves the parameter open has no 1 up to there
        return lambda row: choices[max(0, row.find(1, first, end) - first)]
    bits, null = slice(parameter.bits[0] - 1, parameter.bits[-1]), literals[-1] - 1
    may_be_null = parameter.when is not None
    return lambda row: None if may_be_null and row[null] else lowest + int(row[bits].translate(_DIGITS), 2)


def _decode_parameter(parameter: Parameter, samples: Flags, use_aliases: bool) -> list[Value | None]:
    """In a model, variable 1 is the first column, variable 2 the second, and so on."""
    if parameter.bits:
        places = np.arange(len(parameter.bits) - 1, -1, -1, dtype=np.uint64)
        numbers = (samples[:, np.array(parameter.bits) - 1].astype(np.uint64) << places).sum(axis=1)
        if parameter.when is None:
            return [(parameter.min or 0) + number for number in numbers.tolist()]
        nulls = samples[:, (parameter.literals or [])[-1] - 1].tolist()
        return [None if null else (parameter.min or 0) + n for n, null in zip(numbers.tolist(), nulls, strict=True)]
    literals = np.array(parameter.literals)
    positions = (samples[:, np.abs(literals) - 1] == (literals > 0)).argmax(axis=1)
    values = choices_of(parameter)
    decoded = [values[position] for position in positions.tolist()]
    for key, aliases in (parameter.aliases or {}).items() if use_aliases else ():
        position = parameter.keys.index(key)
        names = [values[position], *aliases]
        for turn, row in enumerate(np.flatnonzero(positions == position).tolist()):
            decoded[row] = names[turn % len(names)]
    return decoded
