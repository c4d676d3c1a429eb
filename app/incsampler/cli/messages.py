"""Warnings and errors, which go to standard error."""

import sys
from typing import NoReturn

NOT_EXACT = "these samples are not exact: they are valid, but follow the weights only roughly"


def printable(text: str) -> str:
    """A user's text could otherwise send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_message(message: str) -> None:
    print(printable(message), file=sys.stderr)


def fail(message: str, status: int = 1) -> NoReturn:
    print_message(f"error: {message}")
    sys.exit(status)
