"""The ways in which people write down what became of a test, and the titles that they give to that column."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from typing import Literal, NamedTuple

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import truth_of, whole_number
from incsampler.formats.tables.table import plain
from incsampler.formats.tables.titles import title_of

Outcome = Literal["pass", "fail", "skip"]


class Verdict(NamedTuple):
    outcome: Outcome
    error: str | None = None


class Title(Enum):
    """What the title of a column says about its cells."""

    OUTCOME = auto()
    PASSED = auto()
    FAILED = auto()
    EXIT_CODE = auto()


_TITLES = {
    Title.OUTCOME: "(actual )?(outcome|result|verdict|status)s?|actual|pass(ed)? ?(/|or| ) ?fail(ed)?|ok ?/ ?n?[ko]{2}"
    "|p/f|ergebnis|résultat|resultado",
    Title.PASSED: "(is |has )?(pass|passed|passes|passing|ok|success|successful|succeeded|works)",
    Title.FAILED: "(is |has )?(fail|failed|fails|failing|failure|ko|broken|crashed)",
    Title.EXIT_CODE: "exit( ?(code|status))?|return ?code|rc",
}
_ERROR_TITLE = re.compile("(error|failure|exception)( (message|type|kind|label|reason|code))?|errors|reason|fehler")
_SKIPPING_CODES = (77, 125)  # as in Automake and in git bisect

_TICKS, _CROSSES = frozenset("✓✔✅☑√"), frozenset("x✗✘❌❎✖✕×☒")  # noqa: RUF001
_WORDS: dict[Outcome, str] = {
    "pass": "pass|passed|passes|p|ok|okay|success|successful|succeeded|good|green|works|bestanden",
    "fail": "fail|failed|fails|failure|ko|nok|not ok|error|broken|bad|red|crash|crashed|timeout|fehlgeschlagen",
    "skip": "skip|skipped|blocked|ignored|n/a",
}
_OUTCOMES = {word: outcome for outcome, words in _WORDS.items() for word in words.split("|")}
_NOT_RUN = frozenset(["", "-", "?", "not run", "not tested", "not executed", "untested", "pending", "todo", "tbd"])
_MARKS = "".join(sorted((_TICKS | _CROSSES) - {"x"}))


def verdict_of_exit_code(code: int) -> Verdict:
    if code in _SKIPPING_CODES:
        return Verdict("skip")
    return Verdict("fail", f"exit code {code}") if code else Verdict("pass")


def bare_title(cell: str) -> str:
    """`Test_Result?` is `result`."""
    return re.sub("^(test ?)+(?=.)", "", re.sub("[ _-]+", " ", title_of(cell)).rstrip("? "))


def kind_of_title(cell: str) -> Title | None:
    title = bare_title(cell)
    return next((kind for kind, pattern in _TITLES.items() if re.fullmatch(pattern, title)), None)


def is_error_title(cell: str) -> bool:
    return bool(_ERROR_TITLE.fullmatch(bare_title(cell)))


def _word(cell: str) -> str:
    """Without the mark in `✓ passed`, and without the character that asks for a coloured one."""
    word = " ".join(plain(cell).casefold().replace("\ufe0f", "").replace("_", " ").split()).rstrip(".!")
    return rest if (rest := word.strip(_MARKS + " ")) in _OUTCOMES else word


def is_not_run(cell: str) -> bool:
    return _word(cell) in _NOT_RUN


def says_outcome(cell: str) -> bool:
    """Whether the cell says that a test passed or failed, whatever its title."""
    word = _word(cell)
    return _OUTCOMES.get(word) in ("pass", "fail") or word in set(_MARKS)


class OutcomeColumn:
    """A cell such as `1` or `x` is read only if the title or the other cells leave it one meaning."""

    def __init__(self, title: str, cells: Iterable[str]) -> None:
        self._title, self._kind, self._words = plain(title), kind_of_title(title), set(map(_word, set(cells)))

    def read(self, cell: str) -> Verdict | None:
        """None for a test that has not been run."""
        word = _word(cell)
        if word in _NOT_RUN:
            return None
        if word in _OUTCOMES:
            return Verdict(_OUTCOMES[word], "timeout" if word == "timeout" else None)
        if word == "f" and "p" in self._words:
            return Verdict("fail")
        if self._kind is Title.EXIT_CODE and (code := whole_number(word)) is not None:
            return verdict_of_exit_code(code)
        found = f"{quoted(plain(cell))} under {quoted(self._title)}"
        if word in _TICKS or word in _CROSSES:
            has_passed = self._read_mark(word)
        elif (truth := truth_of(word)) is not None:
            has_passed = truth == (self._kind is Title.PASSED) if self._kind in (Title.PASSED, Title.FAILED) else None
        else:
            raise InvalidRequest(f"{found} is not an outcome; write pass, fail or skip, or nothing if it was not run")
        if has_passed is None:
            is_mark = word in _TICKS or word in _CROSSES
            titles = "" if is_mark else ", or call the column 'passed', 'failed' or 'exit code'"
            raise InvalidRequest(f"{found} may mean that the test passed or that it failed; write pass or fail{titles}")
        return Verdict("pass" if has_passed else "fail")

    def _read_mark(self, mark: str) -> bool | None:
        """A mark may be a verdict, or may only say yes to the title."""
        if self._kind is Title.FAILED:
            return None if self._words & _TICKS and self._words & _CROSSES else False
        has_passes = any(word in _TICKS or _OUTCOMES.get(word) == "pass" for word in self._words)
        return None if mark in "x☒" and not has_passes else mark in _TICKS
