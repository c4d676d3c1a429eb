"""A command with places for the values of a test, such as `./test.sh {Browser} --os={OS}`."""

import re
import shutil
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from incsampler.errors import InvalidRequest, quoted
from incsampler.model.formula import Warnings
from incsampler.model.lookup import TolerantLookup, nearest, suggestion
from incsampler.model.parameters import Value, value_key

_PREFIX = "PARAM_"  # not INCSAMPLER_, which the settings have
_LIKE_A_NAME = re.compile(r" *\w[\w .-]*")
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh")


def text_of(value: Value | None) -> str:
    return "" if value is None else value_key(value)


def _variable_of(name: str) -> str:
    return _PREFIX + re.sub(r"\W", "_", name).upper()


class CommandTemplate:
    """Braces stay as they are unless they hold a name, or what may be a mistyped one. `{{x}}` stands for `{x}`."""

    def __init__(self, words: list[str], names: list[str], warnings: Warnings) -> None:
        self._names, self._lookup = names, TolerantLookup({name: name for name in names})
        with_braces = sorted((name for name in names if set(name) & set("{}")), key=len, reverse=True)
        inside = "|".join([*map(re.escape, with_braces), "[^{}]*"])
        self._braces = re.compile(rf"\{{\{{({inside})\}}\}}|\{{({inside})\}}")
        self._words = list(map(self._split, words))
        counts = Counter(map(_variable_of, names))
        self._variables = {name: _variable_of(name) for name in names if counts[_variable_of(name)] == 1}
        if len(self._words[0]) == 1:
            _check_program(self._words[0][0])
        self._add_hints(warnings)

    def arguments(self, values: Mapping[str, Value | None]) -> list[str]:
        return [
            "".join(text_of(values[part]) if place % 2 else part for place, part in enumerate(parts))
            for parts in self._words
        ]

    def environment(self, values: Mapping[str, Value | None]) -> dict[str, str]:
        return {variable: text_of(values[name]) for name, variable in self._variables.items()}

    def _split(self, word: str) -> list[str]:
        """Text and names by turns, with text at both ends."""
        parts, end = [""], 0
        for match in self._braces.finditer(word):
            parts[-1] += word[end : match.start()]
            end, (escaped, text) = match.end(), match.groups()
            if escaped is not None:
                parts[-1] += match[0][1:-1] if self._may_be_name(escaped) else match[0]
            elif name := self._name_in(text, is_after_dollar=word.endswith("$", 0, match.start())):
                parts += [name, ""]
            else:
                parts[-1] += match[0]
        parts[-1] += word[end:]
        return parts

    def _may_be_name(self, text: str) -> bool:
        return bool(self._lookup.get(text) or _LIKE_A_NAME.fullmatch(text) or nearest(text, self._names))

    def _name_in(self, text: str, *, is_after_dollar: bool) -> str | None:
        name, written, doubled = self._lookup.get(text), quoted("{" + text + "}"), quoted("{{" + text + "}}")
        if is_after_dollar and name:
            raise InvalidRequest(
                f"{written} after '$' may be a parameter or a shell's variable; write ${_variable_of(name)} for the "
                f"parameter, or {doubled} to keep the braces"
            )
        if not is_after_dollar and not name and self._may_be_name(text):
            raise InvalidRequest(
                f"{written} in the command names no parameter (to keep the braces, write {doubled}); "
                + suggestion(text, self._names)
            )
        return name

    def _add_hints(self, warnings: Warnings) -> None:
        used = [name for parts in self._words for name in parts[1::2]]
        if not used and self._names and not any(_PREFIX in parts[0] for parts in self._words):
            first = self._names[0]
            warnings.add(
                f"the command has no argument such as {{{first}}}, so the program gets the values only as environment "
                f"variables, such as {_variable_of(first)}"
            )
        if clashing := [name for name in self._names if name not in self._variables and name not in used]:
            warnings.add(
                f"{_variable_of(clashing[0])} is not set, since it would stand for several parameters; "
                f"pass {{{clashing[0]}}} as an argument"
            )
        if len(self._words) > 2 and Path(self._words[0][0]).name in _SHELLS and self._words[1] == ["-c"]:
            for name in self._words[2][1:2]:
                warnings.add(f'the shell will read the value of {{{name}}} as code; "${_variable_of(name)}" is safe')


def _check_program(program: str) -> None:
    if shutil.which(program):
        return
    if not Path(program).is_file():
        hint = "; give each argument as a word of its own, since no shell splits them" if " " in program else ""
        raise InvalidRequest(f"cannot start {quoted(program)}: there is no such program{hint}")
    if "/" not in program:
        raise InvalidRequest(f"cannot start {quoted(program)}: it is not on the PATH; write {quoted('./' + program)}")
    raise InvalidRequest(f"cannot start {quoted(program)}: it is not executable; use chmod +x, or name its interpreter")
