"""Reads a JSON list that has an object for each row, as `formats/output/tables.py` writes it, as a table."""

import re
from itertools import chain

from incsampler.errors import InvalidRequest, TooLarge
from incsampler.formats.json_text import read_object
from incsampler.formats.limits import LOCAL_LIMITS
from incsampler.formats.tables.table import Row, guarded
from incsampler.model.parameters import value_key

_START = re.compile(rb'\s*(\{\s*"results"\s*:\s*)?\[\s*\{\s*"')


def is_json_table(data: bytes) -> bool:
    return _START.match(data) is not None


def json_rows(data: bytes) -> list[Row]:
    """The keys are the heading, which counts as line 1. It also reads a campaign's list of results."""
    is_list = data.lstrip().startswith(b"[")
    objects = read_object(b'{"results":%b}' % data if is_list else data, LOCAL_LIMITS, InvalidRequest)["results"]
    if not isinstance(objects, list):
        raise InvalidRequest("expected a list that has an object for each row")
    records = [_flat(each, line) for line, each in enumerate(objects, 2)]
    titles = list(dict.fromkeys(chain(*records)))
    if len(titles) * len(records) > len(data):
        raise TooLarge("the objects have too few keys in common to be the rows of a table")
    cells = [list(map(guarded, titles)), *([record.get(title, "") for title in titles] for record in records)]
    return [Row(line, own, ",".join(own)) for line, own in enumerate(cells, 1)]


def _flat(record: object, line: int) -> dict[str, str]:
    if not isinstance(record, dict):
        raise InvalidRequest("expected an object for each row", line=line)
    values = record.pop("values") if isinstance(record.get("values"), dict) else {}
    cells = {f"test {key}" if key in values else key: value for key, value in record.items()} | values
    if any(isinstance(cell, list | dict) for cell in cells.values()):
        raise InvalidRequest("expected text, a number, true, false or null for each key", line=line)
    return {key: "" if cell is None else guarded(value_key(cell)) for key, cell in cells.items()}
