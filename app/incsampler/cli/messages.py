"""Warnings and errors, which go to standard error."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from incsampler.errors import SamplingWarning

NOT_EXACT = "these samples are not exact: they are valid, but follow the weights only roughly"

_is_strict = False


def printable(text: str) -> str:
    """A user's text could otherwise send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_message(message: str) -> None:
    print(printable(message), file=sys.stderr)


def set_strict(is_strict: bool) -> None:
    global _is_strict
    _is_strict = is_strict


def warn(*sentences: str) -> None:
    for sentence in sentences:
        print_message(f"warning: {sentence}")
    end_if_strict(sentences)


def end_if_strict(shown_warnings: Sequence[str]) -> None:
    if shown_warnings and _is_strict:
        fail("with --strict, a warning ends the command", 2)


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Prints the library's Python warnings like the command's own."""
    with warnings.catch_warnings(action="always", category=SamplingWarning):
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def fail(message: str, status: int = 1) -> NoReturn:
    print_message(f"error: {message}")
    sys.exit(status)
