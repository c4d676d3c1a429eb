"""Results as JSON, and back. The server and the command line write them, and the client reads them."""

import dataclasses
from decimal import Decimal
from functools import cache
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import orjson

from incsampler.results import Change

Result = TypeVar("Result")
_OPTIONS = orjson.OPT_NON_STR_KEYS | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
# JSON has these fields as strings of digits, since they outgrow the numbers that JSON libraries read.
_DECIMAL_FIELDS = ("model_count", "configurations")


def format_integer(number: int) -> str:
    """Unlike `str`, this is quick and has no limit on numbers with many thousands of digits."""
    import gmpy2

    return str(gmpy2.mpz(number))


def parse_integer(digits: str) -> int:
    """Unlike `int`, this takes more than 4,300 digits."""
    return int(Decimal(digits))


def dump_json(value: object) -> bytes:
    return orjson.dumps(value, _to_object, _OPTIONS)


def _to_object(result: Any) -> dict[str, Any]:
    """A field whose default is None is left out while it is None."""
    optional = _optional_fields(result.__class__)
    body = {name: value for name, value in vars(result).items() if value is not None or name not in optional}
    return body | {name: format_integer(body[name]) for name in _DECIMAL_FIELDS if body.get(name) is not None}


@cache
def _optional_fields(kind: type) -> frozenset[str]:
    return frozenset(field.name for field in dataclasses.fields(kind) if field.default is None)


@cache
def _field_types(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def from_json(kind: type[Result], body: dict[str, Any]) -> Result:
    """Ignores the fields that a later server may have added."""
    hints = _field_types(cast("type", kind))
    fields = {name: _read_field(hint, body[name]) for name, hint in hints.items() if name in body}
    fields |= {name: parse_integer(fields[name]) for name in _DECIMAL_FIELDS if fields.get(name) is not None}
    return kind(**fields)


def read_change_fields(body: dict[str, Any]) -> dict[str, Any]:
    """What the JSON of a suite has only if it was built from a previous one, as arguments of `Suite`."""
    if body.get("changes") is None:
        return {}
    changes = [from_json(Change, change) for change in body["changes"]]
    return {"changes": changes, "titles": body["titles"], "warnings": body["warnings"]}


def _read_field(hint: Any, value: Any) -> Any:
    if not isinstance(value, list | dict):
        return value
    for option in get_args(hint) if get_origin(hint) is UnionType else [hint]:
        if isinstance(value, dict) and isinstance(option, type) and dataclasses.is_dataclass(option):
            return from_json(option, value)
        if isinstance(value, list) and get_origin(option) is tuple:
            return tuple(value)
        if isinstance(value, list) and get_origin(option) is list:
            return [_read_field(get_args(option)[0], item) for item in value]
    return value
