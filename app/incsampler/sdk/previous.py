"""The argument `previous` of a suite, as the list that a request takes."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.previous_file import read_previous_file
from incsampler.formats.tables.renames import RenamedColumns, Renames
from incsampler.model.formula import Warnings
from incsampler.results import Samples, Suite
from incsampler.sdk.arguments import read_file
from incsampler.sdk.pandas_arguments import is_pandas


def plain_previous(previous: Any, renamed: Mapping[str, Any], columns: Columns, warnings: Warnings) -> Any:
    if isinstance(previous, Samples):
        return previous.records if isinstance(previous, Suite) else previous.values
    if isinstance(previous, str | bytes | PathLike):
        return read_previous_file(read_file(previous), RenamedColumns(columns, Renames(renamed, columns)), warnings)
    if is_pandas(previous) and previous.ndim == 2:
        frame = previous.reset_index() if previous.index.name else previous
        frame = frame.convert_dtypes().astype(object)  # whole numbers beside a blank cell are floats until then
        return frame.where(frame.notna(), None).to_dict("records")
    return previous
