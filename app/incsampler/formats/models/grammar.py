"""Parsing with Lark, and errors that point at a place in the text."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from incsampler.errors import quoted

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

T = TypeVar("T")
_MAX_EXPECTED = 6


class PlacedError(Exception):
    """A mistake in a text. `offset` counts the characters before it, and is None until somebody knows it."""

    def __init__(self, detail: str, offset: int | None = None) -> None:
        super().__init__(detail)
        self.detail, self.offset = detail, offset


@cache
def _parser(grammar: str) -> "Lark":
    """Lark is imported only here, so that reading a CNF does not wait for it."""
    from lark import Lark

    return Lark(grammar, parser="lalr")


def fold_tree(tree: "Tree[Token]", build: Callable[[str, list[Any]], T]) -> T:
    """Calls `build(rule, parts)` for each node, children first and from left to right, without recursion.

    A part is a token, or what `build` returned for a child.
    """
    path: list[tuple[Any, list[Any]]] = [(tree, [])]
    while True:
        node, parts = path[-1]
        if len(parts) == len(node.children):
            built = build(str(node.data), parts)
            path.pop()
            if not path:
                return built
            path[-1][1].append(built)
        elif hasattr(child := node.children[len(parts)], "children"):
            path.append((child, []))
        else:
            parts.append(child)


def parse(grammar: str, text: str, descriptions: dict[str, str]) -> "Tree[Token]":
    """Raises `PlacedError`. `descriptions` has words for those terminals that are not a fixed string."""
    from lark import UnexpectedCharacters, UnexpectedToken

    parser = _parser(grammar)
    try:
        return parser.parse(text)
    except UnexpectedCharacters as error:
        rest = text[error.pos_in_stream :]
        problem = "is never closed" if rest[0] in "\"'[" else "cannot stand here"
        raise PlacedError(f"the {quoted(rest[0])} of {quoted(rest, 24)} {problem}", error.pos_in_stream) from None
    except UnexpectedToken as error:
        fixed = {terminal.name: quoted(terminal.pattern.value) for terminal in parser.terminals}
        words = sorted(
            {descriptions.get(name) or fixed.get(name, "the end") for name in error.accepts or error.expected}
        )
        expected = " or ".join(words[:_MAX_EXPECTED]) + " or the like" * (len(words) > _MAX_EXPECTED)
        if error.token.type == "$END":
            raise PlacedError(f"expected {expected}, but the text ends", len(text.rstrip())) from None
        raise PlacedError(f"expected {expected}, but found {quoted(str(error.token))}", error.token.start_pos) from None
