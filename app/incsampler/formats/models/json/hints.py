"""Advice for a constraint of a JSON model that is written as in some other language."""

import re
from collections.abc import Container

from incsampler.errors import quoted
from incsampler.formats.models.grammar import PlacedError
from incsampler.formats.models.operators import advice_for_conditions

_QUOTED = re.compile(r"""\[(?:[^\]\\]|\\.)*+\]?|"(?:[^"\\]|\\.)*+"?|'(?:[^'\\]|\\.)*+'?""")
_WORD_OR_SIGN = re.compile(r"[^\W\d][\w.]*+|<->|<=>|->|<>|=<|\*\*|~|;")
_COMPARATOR = re.compile(r"<(?!=>)|>|[=!]=|=(?!>)")
_CONDITIONAL = "write 'if a then b else c', in lower case"
_LAST_BIT_OPERATOR = re.compile(r"(?<![&|])([&|^])[^&|^]*+$")
_IF_AFTER_OPERATOR = re.compile(r"(?:[^\w\s(,.]\s*+|\b(?:and|or|not)\s++)if(?![\w.])")
_ADVICE = {
    **dict.fromkeys(("if", "then", "else"), _CONDITIONAL),
    **dict.fromkeys(("implies", "requires", "->"), "write '=>'"),
    **dict.fromkeys(("iff", "<->"), "write '<=>'"),
    "and": "write 'and' or '&&'",
    "or": "write 'or' or '||'",
    "xor": "write '^' between numbers, and '!=' between conditions",
    "~": "write '!' before a condition, and 'x ^ 0xFF' to invert the 8 bits of a number",
    "**": "write a power of two as '1 << n', and a square as 'x * x'",
    "not": "write 'not' or '!'",
    "in": "write 'in'",
    "<>": "write '!='",
    "=<": "write '<='",
    ";": "give each constraint as a string of its own",
}
_KEYWORDS = ("and", "or", "not", "in", "if", "then", "else")


def explain_syntax_error(text: str, error: PlacedError, names: Container[str]) -> PlacedError:
    """The parser stops at a foreign operator or just after it. If there is none, the error stays as it is."""
    bare, stop = _QUOTED.sub(lambda match: "?" * len(match[0]), text), error.offset or 0
    for match in _WORD_OR_SIGN.finditer(bare):
        word = match[0]
        if match.start() > stop:
            break
        is_name = word in names and match.start() < stop
        if word not in _KEYWORDS and not is_name and (advice := _ADVICE.get(word.lower())):
            return PlacedError(f"{quoted(word)} is not an operator here; {advice}", match.start())
    return _explain_misplaced(bare, stop) or error


def _explain_misplaced(bare: str, stop: int) -> PlacedError | None:
    """Advice on something that the language has, but not in this place."""
    before, rest = bare[:stop].rstrip(), bare[stop:]
    if rest.startswith(".."):
        return PlacedError("'..' stands between two numbers in a set, as in 'a in {1..4}'", stop)
    if re.search(r"\bin$", before) and not rest.startswith("{"):
        return PlacedError("a set is written in braces, as in 'a in {1, 4..7}'", stop)
    if "then" in rest and _IF_AFTER_OPERATOR.search(before):
        return PlacedError(
            "'if' chooses between conditions, and after an operator it needs parentheses, "
            "as in 'a && (if b then x = 1 else x = 2)'",
            stop,
        )
    is_chained = re.fullmatch(r"[\w?)]", before[-1:]) and _COMPARATOR.match(rest) and _COMPARATOR.search(before)
    if symbol := _LAST_BIT_OPERATOR.search(before):
        joins_comparisons = is_chained and not _COMPARATOR.search(symbol[0])
        if joins_comparisons or (symbol[0] == symbol[1] and rest.startswith("!")):
            return PlacedError(advice_for_conditions(symbol[1]), symbol.start())
    if before.endswith("}") and re.match(r"[&|^](?![&|])", rest):
        return PlacedError(advice_for_conditions(rest[0]), stop)
    if is_chained:
        return PlacedError("comparisons cannot be chained; write 'a < b < c' as 'a < b && b < c'", stop)
    return None
