"""The indented tree of a UVL file's section `features`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.uvl.lines import REFERENCE, Line, reference_name
from incsampler.model.limits import MAX_PARAMETERS
from incsampler.model.lookup import nearest

_GROUP_KINDS = ("mandatory", "optional", "or", "alternative")
_RESERVED = (*_GROUP_KINDS, "features", "constraints")
_CARDINALITY = re.compile(r"\[\s*([0-9]{1,18})\s*(?:\.\.\s*([0-9]{1,18}|\*)\s*)?\]")
_FEATURE = re.compile(rf"(?:((?i:Boolean|Integer|Real|String))\s+(?!cardinality\s*\[))?({REFERENCE})\s*")
_FEATURE_CARDINALITY = re.compile(r"(?:cardinality\s*)?\[", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_TAB_WIDTHS = (8, 4, 3, 2)


@dataclass(slots=True)
class GroupLine:
    kind: str
    bounds: tuple[int, int | None] | None
    number: int
    features: list["FeatureLine"] = field(default_factory=list)


@dataclass(slots=True)
class FeatureLine:
    name: str
    is_qualified: bool
    """Whether it has a dot outside quotes, and so must be the root of an import."""
    number: int
    attributes: Line | None
    groups: list[GroupLine] = field(default_factory=list)


def read_outline(lines: list[Line], warn: Callable[[str, int], None]) -> list[FeatureLine]:
    """The features in the order of the file. The first is the root."""
    if not lines:
        raise InvalidFormula("the UVL model has no features; they belong under the heading 'features', indented")
    indents = {line.indent for line in lines}
    longest = max(indents, key=len)
    if all(map(longest.startswith, indents)):  # then the width of a tab does not matter
        return _build(lines, _depths(lines, len))
    return _read_mixed(lines, warn)


def _read_mixed(lines: list[Line], warn: Callable[[str, int], None]) -> list[FeatureLine]:
    """A tab is 8 columns to UVL's own parser, but the author may have seen fewer. All readings must agree."""
    style = lines[0].indent[0]
    odd = next(line.number for line in lines if line.indent.strip(style))
    readings: list[tuple[int, list[int], list[FeatureLine]]] = []
    errors: list[InvalidFormula] = []
    for width in _TAB_WIDTHS:
        try:
            depths = _depths(lines, partial(_columns, tab_width=width))
            readings.append((width, depths, _build(lines, depths)))
        except InvalidFormula as error:
            errors.append(error)
    if not readings:
        latest = max(errors, key=lambda error: error.line or 0)
        raise InvalidFormula(f"{latest.detail} (tabs and spaces are mixed, first on line {odd})", line=latest.line)
    width, depths, features = readings[0]
    for other_width, others, _ in readings:
        if others != depths:
            raise InvalidFormula(
                f"tabs and spaces are mixed, so that the tree depends on whether a tab is {other_width} or {width} "
                "columns; indent with only one of them",
                line=next(line.number for line, a, b in zip(lines, depths, others, strict=True) if a != b),
            )
    warn(f"tabs and spaces are mixed; a tab is read as {width} columns", odd)
    return features


def _columns(indent: str, tab_width: int) -> int:
    return len(indent.expandtabs(tab_width))


def _depths(lines: list[Line], measure: Callable[[str], int]) -> list[int]:
    depths, levels = [], [measure(lines[0].indent)]
    for line in lines:
        column = measure(line.indent)
        if column > levels[-1]:
            levels.append(column)
        while len(levels) > 1 and column < levels[-1]:
            levels.pop()
        if column != levels[-1]:
            raise InvalidFormula(
                f"the indentation of {quoted(line.text)} matches none of the levels above it", line=line.number
            )
        depths.append(len(levels) - 1)
    return depths


def _build(lines: list[Line], depths: list[int]) -> list[FeatureLine]:
    """Features stand at even depths, and groups at odd ones."""
    features: list[FeatureLine] = []
    groups: list[GroupLine] = []
    open_features: list[FeatureLine] = []
    for line, depth in zip(lines, depths, strict=True):
        del open_features[(depth + 1) // 2 :]
        if depth % 2:
            groups.append(_read_group(line, open_features[-1]))
            open_features[-1].groups.append(groups[-1])
            continue
        feature = _read_feature(line)
        if open_features:
            open_features[-1].groups[-1].features.append(feature)
        elif features:
            raise InvalidFormula(
                f"a model has one root, but {quoted(feature.name)} stands beside {quoted(features[0].name)}",
                line=line.number,
            )
        if len(features) == MAX_PARAMETERS:
            raise TooLarge(f"a model may have at most {MAX_PARAMETERS:,} features", line=line.number)
        features.append(feature)
        open_features.append(feature)
    for group in groups:
        if not group.features:
            raise InvalidFormula(f"the group {group.kind!r} has no features; indent them under it", line=group.number)
    return features


def _read_group(line: Line, parent: FeatureLine) -> GroupLine:
    if (kind := line.text.lower()) in _GROUP_KINDS:
        return GroupLine(kind, None, line.number)
    if not (found := _CARDINALITY.fullmatch(line.text)):
        best = nearest(line.text, _GROUP_KINDS)
        raise InvalidFormula(
            f"expected a group under the feature {quoted(parent.name)} ({', '.join(_GROUP_KINDS)}, or such as [1..2]), "
            f"but found {quoted(line.text)}" + (f"; did you mean {best!r}?" if best else ""),
            line=line.number,
        )
    low, high = int(found[1]), None if found[2] == "*" else int(found[2] or found[1])
    kind = "".join(line.text.split())
    if high is not None and low > high:
        raise InvalidFormula(f"the cardinality {kind} must ascend", line=line.number)
    return GroupLine(kind, (low, high), line.number)


def _read_feature(line: Line) -> FeatureLine:
    text, number = line.text, line.number
    if text in _RESERVED or _CARDINALITY.fullmatch(text):
        raise InvalidFormula(
            f"expected a feature, but found {quoted(text)}; check its indentation, or put a name in double quotes",
            line=number,
        )
    found = _FEATURE.match(text)
    rest = text[found.end() :] if found else text
    if found and found[1] and found[1].lower() != "boolean":
        raise InvalidFormula(
            f"{found[1].title()} features such as {quoted(reference_name(found[2]))} are not supported, "
            "only Boolean ones",
            line=number,
        )
    if found and _FEATURE_CARDINALITY.match(rest):
        raise InvalidFormula(f"feature cardinalities such as {quoted(text)} are not supported", line=number)
    if not found or rest[:1] not in ("", "{"):
        raise InvalidFormula(
            f"expected a feature, but found {quoted(text)}; "
            "a name needs double quotes if it starts with a digit, or has spaces or signs",
            line=number,
        )
    attributes = Line(line.number_at(found.end()), "", rest) if rest else None
    return FeatureLine(reference_name(found[2]), "." in _QUOTED.sub("", found[2]), number, attributes)
