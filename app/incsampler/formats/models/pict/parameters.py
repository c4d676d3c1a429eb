"""The parameters and sub-models of a PICT file."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.list_slips import warn_of_commas, warn_of_low_strength
from incsampler.formats.models.model_text import as_json_range, suggestion_for_warning, written_span
from incsampler.formats.models.pict.values import as_json_value, read_number, upper
from incsampler.model import limits
from incsampler.model.advice import SHARES_ADVICE
from incsampler.model.caching import cached_property
from incsampler.model.model import Model, StrengthGroup
from incsampler.model.parameters import Parameter, Value, value_key

_UNNAMED = "(unnamed)"
_MAX_WEIGHT = 2**32 - 1
_THOUSANDS = re.compile(r"(?<![^ ])[0-9]{1,3}(?:,[0-9]{3})+(?![^ ,])")
_PERCENTAGE = re.compile(r"\( ?[0-9.]++ ?% ?\)$")
_ENTITY = re.compile(r"&#?\w++;$")
_OPERATOR = re.compile(r"=|->|<>")


class Entry(NamedTuple):
    """One item of a parameter's list, such as `~none | empty (3)`."""

    names: tuple[str, ...]
    """Without the `~`. Constraints see only the first."""
    is_negative: bool
    weight: int


@dataclass
class Declaration:
    """A parameter as constraints see it."""

    name: str
    position: int
    line: int
    entries: list[Entry]
    """As written, repeats included."""
    values: list[Entry]
    """One for each value of the model's parameter."""

    @cached_property
    def numbers(self) -> list[float | None]:
        return [read_number(value.names[0]) for value in self.values]

    @cached_property
    def texts(self) -> list[str]:
        return [upper(value.names[0]) for value in self.values]

    @cached_property
    def is_numeric(self) -> bool:
        return None not in self.numbers

    @cached_property
    def positions(self) -> dict[float | str | None, list[int]]:
        """The positions of the values that are equal to a number or to a text in capitals."""
        positions: dict[float | str | None, list[int]] = {}
        for position in range(len(self.values)):
            key = self.numbers[position] if self.is_numeric else self.texts[position]
            positions.setdefault(key, []).append(position)
        return positions


class Declarations:
    """Reads lines into the model, and finds parameters without regard to case."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.by_name: dict[str, Declaration] = {}
        self._total_names = self._total_length = 0

    def find(self, name: str) -> Declaration | None:
        return self.by_name.get(upper(name))

    def describe_unknown(self, name: str) -> str:
        hint = suggestion_for_warning(name, self.model.positions, self.model.warnings)
        return f"no parameter is named {quoted(name)}; {hint}"

    def read_parameter(self, text: str, line: int) -> None:
        head, separator, tail = text.partition(":" if ":" in text else ",")
        is_if_then = text[:3].upper() == "IF " and " THEN " in text.upper()
        if (is_if_then and separator != ":") or (not separator and _OPERATOR.search(text)):
            example = 'IF [OS] = "Linux" THEN [RAM] > 4;'
            raise InvalidFormula(f"expected a rule such as {example} but found {quoted(text)}", line=line)
        if not separator:
            raise InvalidFormula(
                f"expected a PICT parameter such as 'NAME: VALUE, VALUE', but found {quoted(text)}", line=line
            )
        written = self._read_name(head.strip(), line)
        name = written or _UNNAMED
        if (earlier := self.find(written)) is not None:
            raise InvalidFormula(
                f"the parameter {quoted(name)} is declared twice: line {earlier.line} has {quoted(earlier.name)}, "
                "and PICT ignores letter case",
                line=line,
            )
        entries = self._read_entries(name, tail, line)
        if all(entry.is_negative for entry in entries):
            raise InvalidFormula(f"every value of {quoted(name)} is negative; add one without '~'", line=line)
        self._warn_of_likely_mistakes(name, tail.strip(), entries, line)
        is_numeric = all(read_number(entry.names[0]) is not None for entry in entries)
        values = self._merge_repeats(name, entries, is_numeric, line)
        shown = {key: _shown(value, is_numeric) for key, value in values.items()}
        parameter = Parameter(
            name,
            "enum",
            [names[0] for names in shown.values()],
            aliases={key: names[1:] for key, names in shown.items() if names[1:]} or None,
            negative=[key for key, value in values.items() if value.is_negative] or None,
        )
        position = self.model.add_parameter(parameter, line)
        if weights := {key: value.weight for key, value in values.items() if value.weight != 1}:
            self.model.weights[name] = weights
        self.by_name[upper(written)] = Declaration(name, position, line, entries, list(values.values()))

    def read_submodel(self, text: str, line: int) -> None:
        inside, brace, rest = text[1:].partition("}")
        rest = rest.strip()
        order = read_number(rest[1:].strip()) if rest.startswith("@") else None
        if not (text.startswith("{") and brace and inside.strip()) or (rest and not (order and 1 <= order < 2**31)):
            hint = "" if text.startswith("{") else "; parameters stand above the sub-models"
            raise InvalidFormula(
                f"expected a sub-model such as '{{ A, B, C }} @ 2', but found {quoted(text)}{hint}", line=line
            )
        names = []
        for written in map(str.strip, inside.split(",")):
            if (declaration := self.find(written)) is None:
                self.model.warnings.add(f"the sub-model is skipped, as in PICT: {self.describe_unknown(written)}", line)
                return
            names.append(declaration.name)
        members = list(dict.fromkeys(names))
        if len(members) < len(names):
            self.model.warnings.add("the sub-model lists a parameter twice, which counts once", line)
        if order and int(order) > len(members):
            raise InvalidFormula(
                f"the order of a sub-model cannot exceed its number of parameters, {len(members)}, but is {int(order)}",
                line=line,
            )
        warn_of_low_strength("sub-model", members, int(order or 0), self.model.warnings, line)
        self.model.groups.append(StrengthGroup(members, int(order) if order else None))

    def _read_name(self, text: str, line: int) -> str:
        warnings = self.model.warnings
        name, _, order = map(str.strip, text.partition("@"))
        if read_number(order) is None:
            name = text
        else:
            warnings.add(
                f"the order '@ {order}' of {quoted(name)} is not applied; a sub-model gives a higher strength", line
            )
        if not name:
            warnings.add(f"this parameter has no name, so answers call it {quoted(_UNNAMED)}", line)
        if name.startswith("$"):
            warnings.add(
                f"the result parameter {quoted(name)} is read as an ordinary one: where the constraints leave it open, "
                "it takes each allowed value, and not PICT's '?'",
                line,
            )
        return name

    def _read_entries(self, name: str, text: str, line: int) -> list[Entry]:
        entries: list[Entry] = []
        for item in map(str.strip, text.split(",", limits.MAX_VALUES)):
            is_reference = item.startswith("<") and item.endswith(">")
            if is_reference and (reused := self.find(item[1:-1])):
                entries += reused.entries
            else:
                if is_reference:
                    unknown = self.describe_unknown(item[1:-1])
                    self.model.warnings.add(f"{quoted(item)} is read as a plain value: above it, {unknown}", line)
                entries.append(self._read_entry(item, line))
            if len(entries) > limits.MAX_VALUES:
                raise TooLarge(f"{quoted(name)} has more than the limit of {limits.MAX_VALUES:,} values", line=line)
        # Reuse multiplies the text of a file, so what it yields has the same limits as what is written out.
        self._total_names += sum(len(entry.names) for entry in entries)
        if self._total_names > limits.MAX_TOTAL_VALUES:
            raise TooLarge(f"a model may have at most {limits.MAX_TOTAL_VALUES:,} values and aliases", line=line)
        self._total_length += sum(len(alias) for entry in entries for alias in entry.names)
        if self._total_length > limits.MAX_MODEL_BYTES:
            raise TooLarge(f"with reuse, the values take more than {limits.MAX_MODEL_BYTES // 2**20} MiB", line=line)
        return entries

    def _read_entry(self, item: str, line: int) -> Entry:
        weight = 1
        head, parenthesis, tail = item.rpartition("(")
        if parenthesis and tail.endswith(")") and (number := read_number(tail[:-1].strip())) is not None:
            if 1 <= number <= _MAX_WEIGHT:
                item, weight = head, int(number)
                if weight != number:
                    self.model.warnings.add(f"the weight {number} is rounded down to {weight}, as in PICT", line)
            else:
                self.model.warnings.add(
                    f"a weight is from 1 to {_MAX_WEIGHT:,}, so all of {quoted(item)} is read as the value", line
                )
        first, *aliases = map(str.strip, item.split("|", limits.MAX_TOTAL_VALUES))
        return Entry((first.removeprefix("~").strip(), *aliases), first.startswith("~"), weight)

    def _merge_repeats(self, name: str, entries: list[Entry], is_numeric: bool, line: int) -> dict[str, Entry]:
        """Rows could not tell repeats apart. Their weights add up, since PICT picks such a value more often."""
        repeats: dict[str, list[Entry]] = {}
        for entry in entries:
            repeats.setdefault(value_key(_shown(entry, is_numeric)[0]), []).append(entry)
        if len(repeats) < len(entries):
            twice = next(key for key, same in repeats.items() if len(same) > 1)
            self.model.warnings.add(
                f"{quoted(name)} repeats {quoted(twice)}; repeats count as one value, with the sum of their weights",
                line,
            )
        return {key: same[0] if len(same) == 1 else _merged(same) for key, same in repeats.items()}

    def _warn_of_likely_mistakes(self, name: str, text: str, entries: list[Entry], line: int) -> None:
        """PICT reads each of these without a word."""
        warnings = self.model.warnings
        warn_of_commas(name, text, warnings, line)
        if len(entries) > 1 and _ends_in_stray_semicolon(text):
            last = quoted(entries[-1].names[-1])
            warnings.add(f"only a constraint ends in a semicolon, so {last} is read as a value, with the ';'", line)
        if any(not entry.names[0] for entry in entries):
            warnings.add(f"{quoted(name)} has an empty value, as in PICT; if that is not meant, remove a comma", line)
        if commented := next((alias for entry in entries for alias in entry.names if " # " in alias), None):
            warnings.add(f"a comment needs a line of its own, so {quoted(commented)} is read as a value", line)
        if ", " in text and (number := _THOUSANDS.search(text)):
            warnings.add(
                f"a comma parts values, so {quoted(number[0])} is read as several values of {quoted(name)}", line
            )
        if len(entries) == 1 and (";" in text or "\t" in text):
            warnings.add(f"only commas part values, so {quoted(name)} has the one value {quoted(text)}", line)
        if len(entries) > 1 and text[0] + text[-1] in ("[]", "{}") and text[-1] not in text[:-1]:
            warnings.add(f"the brackets around the list of {quoted(name)} are read as part of its values", line)
        if marked := next((entry.names[-1] for entry in entries if _PERCENTAGE.search(entry.names[-1])), None):
            warnings.add(
                f"a weight has no '%', so all of {quoted(marked)} is read as the value; "
                "to say how often a value should come up, give a round 'shares'",
                line,
            )
        valid = [entry.names[0] for entry in entries if not entry.is_negative]
        if len(valid) == 1 and (span := written_span(valid[0])):
            warnings.add(
                f"PICT has no ranges, so {quoted(valid[0])} is one text value of {quoted(name)}; "
                + advise_on_range(*span),
                line,
            )

    def warn_of_percentages(self) -> None:
        """For a model with constraints. Without them, weights that add up to 100 do act as percentages."""
        for declared in self.by_name.values():
            weights = [value.weight for value in declared.values]
            if len(weights) > 1 and sum(weights) == 100 and weights.count(1) <= 1:
                self.model.warnings.add(
                    f"the weights of {quoted(declared.name)} add up to 100, but are not percentages: {SHARES_ADVICE}",
                    declared.line,
                )


def advise_on_range(low: int, high: int) -> str:
    return f"list the numbers with commas, or use a JSON model with {as_json_range(low, high)}"


def _ends_in_stray_semicolon(text: str) -> bool:
    """Not if it is a value itself, ends an entity such as `&amp;`, or ends other values too."""
    *others, last = map(str.strip, text.split(","))
    is_meant = last == ";" or _ENTITY.search(last) or any(other.endswith(";") for other in others)
    return last.endswith(";") and not is_meant


def _merged(same: list[Entry]) -> Entry:
    names = tuple(dict.fromkeys(name for entry in same for name in entry.names))
    return Entry(names, same[0].is_negative, sum(entry.weight for entry in same))


def _shown(entry: Entry, is_numeric: bool) -> list[Value]:
    """The names of a value as answers have them."""
    if entry.is_negative:
        return ["~" + name for name in entry.names]
    return [as_json_value(name) if is_numeric else name for name in entry.names]
