"""Warnings and errors, which go to standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from incsampler.errors import SamplingWarning

NOT_EXACT = "these samples are not exact: they are valid, but follow the weights only roughly"


def printable(text: str) -> str:
    """A user's text could otherwise send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_message(message: str) -> None:
    print(printable(message), file=sys.stderr)


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Prints the library's Python warnings like the command's own."""
    with warnings.catch_warnings(action="always", category=SamplingWarning):
        warnings.showwarning = lambda message, *_, **__: print_message(f"warning: {message}")
        yield


def fail(message: str, status: int = 1) -> NoReturn:
    print_message(f"error: {message}")
    sys.exit(status)
