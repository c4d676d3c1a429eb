"""The ways to compare two numbers."""

import operator
from collections.abc import Callable
from typing import Any, Literal

Comparator = Literal["=", "!=", "<", "<=", ">", ">="]
COMPARATORS: dict[Comparator, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
