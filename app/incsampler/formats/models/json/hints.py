"""Advice for a constraint of a JSON model that is written as in some other language."""

import re
from collections.abc import Container

from incsampler.errors import quoted
from incsampler.formats.models.grammar import PlacedError

_QUOTED = re.compile(r"""\[(?:[^\]\\]|\\.)*+\]?|"(?:[^"\\]|\\.)*+"?|'(?:[^'\\]|\\.)*+'?""")
_WORD_OR_SIGN = re.compile(r"[^\W\d][\w.]*+|<->|<=>|->|<>|=<|&&?|\|\|?|\.\.|;")
_COMPARATOR = re.compile(r"<(?!=>)|>|[=!]=|=(?!>)")
_CONDITIONAL = "write 'IF a THEN b' as 'a => b', and 'ELSE c' as a second constraint, '!(a) => c'"
_ADVICE = {
    **dict.fromkeys(("if", "then", "else"), _CONDITIONAL),
    **dict.fromkeys(("implies", "requires", "->"), "write '=>'"),
    **dict.fromkeys(("iff", "<->"), "write '<=>'"),
    **dict.fromkeys(("and", "&"), "write 'and' or '&&'"),
    **dict.fromkeys(("or", "|"), "write 'or' or '||'"),
    "not": "write 'not' or '!'",
    "in": "write 'in'",
    "<>": "write '!='",
    "=<": "write '<='",
    "..": "write a range as '1 <= a && a <= 4'",
    ";": "give each constraint as a string of its own",
}
_KEYWORDS = ("and", "or", "not", "in")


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
    follows_operand = re.fullmatch(r"[\w?)]", bare[:stop].rstrip()[-1:]) is not None
    if follows_operand and _COMPARATOR.match(bare, stop) and _COMPARATOR.search(bare, 0, stop):
        return PlacedError("comparisons cannot be chained; write 'a < b < c' as 'a < b && b < c'", stop)
    return error
