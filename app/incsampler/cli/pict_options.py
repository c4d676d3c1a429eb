"""Answers an option of Microsoft's PICT with what to write here. `-o:3` would otherwise name a file."""

import re
import shlex
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from incsampler.errors import InvalidRequest

_OPTION = re.compile(r"[/-]([a-z?])(?::(.*))?", re.IGNORECASE | re.DOTALL)


def refuse_pict_options(words: Sequence[str], with_values: Collection[str]) -> None:
    """`with_values` has the command's own options that take the next word."""
    answers = []
    for word in _without_values(words, with_values):
        is_file = word.startswith("/") and Path(word[:3]).exists()
        if not is_file and (match := _OPTION.fullmatch(word)) and (answer := _answer(match[1].lower(), match[2])):
            answers.append(f"{word} is an option of PICT; {answer}")
    if answers:
        raise InvalidRequest("\n       ".join(answers))


def _without_values(words: Sequence[str], with_values: Collection[str]) -> Iterator[str]:
    remaining = iter(words)
    for word in remaining:
        if word == "--":
            return
        if word in with_values:
            next(remaining, None)
        else:
            yield word


def _answer(letter: str, value: str | None) -> str | None:
    if letter == "o" and value == "max":
        return "to list every configuration, use: incsampler models FILE"
    if letter == "r" and not value:
        return "leave it out, since each run of cover gives another suite unless it has a --seed"
    file = shlex.quote(value) if value else "FILE"
    return {
        "o": f"for the strength, use cover -t {value or 'N'}, and for an output file -o FILE",
        "e": f"use cover --previous {file} to keep an earlier suite, or --tests {file} to start from some rows",
        "r": f"use --seed {value}",
        "d": "separate the values with commas, or use a JSON model, whose values may have commas",
        "a": "separate aliases with |, or use a JSON model, in which | is a character like any other",
        "n": "mark negative values with ~, or use a JSON model, in which ~ is a character like any other",
        "c": "a PICT model is always read without regard to letter case; in a JSON or ACTS model, case matters",
        "s": "cover --format json has the numbers of combinations, and query count has that of configurations",
        "f": f"use --format {'json' if value == 'json' else 'tsv'}",
        "b": "to search longer for a smaller suite, use cover --effort high",
        "t": "leave it out, since threads need no option; for the strength, use cover -t N",
        "p": "for only a few tests, use cover --size N",
        "x": "for a faster answer, use cover --effort quick or --size N",
        "v": "leave it out, since warnings are always printed",
        "?": "use --help",
    }.get(letter)
