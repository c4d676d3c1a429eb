"""What a session answers. `Local`, `Client` and the JSON of the HTTP API all use these types."""

from collections.abc import Iterator, Sequence
from dataclasses import InitVar, dataclass, field
from importlib import import_module
from typing import Any, ClassVar, overload

import numpy as np

from incsampler.model.arrays import Flags, Ints, Rows, unpack
from incsampler.model.caching import cached_property
from incsampler.model.decoding import SampleDecoder
from incsampler.model.parameters import Parameter as Parameter
from incsampler.model.parameters import Value

_SHOWN, _SHOWN_WIDTH = 5, 200


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Sequence[dict[str, Value]]):
    """Samples act as a sequence of their `values`, so `pytest.mark.parametrize("config", suite)` works."""

    variables: Ints
    """The variable of each column."""
    packed: Rows
    """One row for each sample, as `numpy.packbits` makes them."""
    decoder: InitVar[SampleDecoder | None] = field(default=None, kw_only=True)

    def __post_init__(self, decoder: SampleDecoder | None) -> None:
        self.__dict__["_decoder"] = decoder or SampleDecoder(self.variables)

    def __len__(self) -> int:
        return len(self.packed)

    def __bool__(self) -> bool:
        """A result is true even if it has no samples."""
        return True

    @overload
    def __getitem__(self, index: int) -> dict[str, Value]: ...

    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Value]]: ...

    def __getitem__(self, index: int | slice) -> dict[str, Value] | list[dict[str, Value]]:
        return self.values[index]

    def __iter__(self) -> Iterator[dict[str, Value]]:
        return iter(self.values)

    def __repr__(self) -> str:
        decoder: SampleDecoder = self.__dict__["_decoder"]
        first = [str(test) for test in decoder.decode(unpack(self.packed[:_SHOWN], len(self.variables)))]
        lines = [line if len(line) <= _SHOWN_WIDTH else f"{line[:_SHOWN_WIDTH]}…" for line in first]
        return "\n ".join([f"<{type(self).__name__} of {len(self):,}", *lines, *["…"] * (len(self) > _SHOWN)]) + ">"

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each sample, and a column for each parameter or variable. It needs pandas."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise ImportError("to_pandas needs pandas, which is optional; run: pip install pandas") from None
        decoder: SampleDecoder = self.__dict__["_decoder"]
        return pandas.DataFrame(self.values, columns=[parameter.name for parameter in decoder.parameters])

    @cached_property
    def values(self) -> list[dict[str, Value]]:
        """Each sample as a dict from the names of the parameters, or of a CNF's variables, to their values."""
        decoder: SampleDecoder = self.__dict__["_decoder"]
        return decoder.decode(self.samples)

    @cached_property
    def samples(self) -> Flags:
        """A Boolean matrix with one row for each sample."""
        return unpack(self.packed, len(self.variables))

    @property
    def literals(self) -> Ints:
        """The same matrix as signed variable numbers."""
        return np.where(self.samples, self.variables, -self.variables)


@dataclass(frozen=True, eq=False, repr=False)
class Round(Samples):
    round: int
    seed: int
    k: int
    log_weighted_count: float | None
    """None if the round was drawn without the diagram."""
    counts: list[int] | None = None
    """With `aggregate`, how often each row was drawn."""
    exact: bool = True
    """Whether the samples have exactly the weighted distribution."""


class _Documented:
    # Makes the docstrings of a result's fields their descriptions in the OpenAPI document.
    __pydantic_config__: ClassVar[dict[str, bool]] = {"use_attribute_docstrings": True}


@dataclass(frozen=True)
class Count(_Documented):
    model_count: int
    log_weighted_count: float | None
    """The natural log of the total weight, or None if that is zero."""


@dataclass(frozen=True)
class Best(_Documented):
    sample: list[int] | dict[str, Value]
    """Literals, or values by name."""
    probability: float
    log_probability: float


@dataclass(frozen=True)
class Variable(_Documented):
    number: int
    name: str | None
    helper: bool
    always: bool | None
    """The value it has in every solution, or None if it varies."""


@dataclass(frozen=True)
class Coverage(_Documented):
    t: int
    covered: int
    feasible: int
    exact: bool
    covered_interval: tuple[int, int] | None = None
    """For an estimate, a 95% confidence interval."""
    feasible_interval: tuple[int, int] | None = None
    fraction_interval: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Suite(Samples):
    seed: int
    coverage: Coverage
    history: list[int]
    """How many combinations the first 1, 2, ... tests cover."""
    exact: bool = True
    """False if it was built without the diagram. Its tests are still valid, and its coverage is still right."""
    lower_bound: int | None = None
    """No complete suite has fewer tests. None unless this one is complete."""
    stopped: bool = False
    """Whether the search was ended early, so that its seed may not give this suite again."""

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no complete suite is smaller."""
        return self.lower_bound == len(self.packed)


@dataclass(frozen=True)
class InvalidTest(_Documented):
    index: int
    conflict: list[int] | dict[str, Value]
    """Literals or values of the test that cannot hold together. Only the first ten invalid tests have them."""


@dataclass(frozen=True)
class Report(_Documented):
    coverage: Coverage
    invalid: list[InvalidTest]
    missing: list[list[int] | dict[str, Value]]
    """Up to 20 feasible combinations that no valid test covers."""
    warnings: list[str] | None = None
    """What the service had to assume about the tests, if they were sent as the text of a file."""
