"""Recognising a UVL file, dividing it into its sections, and reading those that stand before the features."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.models.uvl.lines import REFERENCE, Line, logical_lines, reference_name
from incsampler.formats.text import Text
from incsampler.model.lookup import suggestion

MAX_IMPORTS = 1000

_HEADINGS = ("include", "imports", "features", "constraints")
_MAJOR_LEVELS = ("Boolean", "Arithmetic", "Type")
_MINOR_LEVELS = ("*", "group-cardinality", "feature-cardinality", "aggregate-function", "string-constraints")
_LEVELS = (*_MAJOR_LEVELS, *(f"{major}.{minor}" for major in _MAJOR_LEVELS for minor in _MINOR_LEVELS))
_NAMESPACE = re.compile(r"namespace\s+(.+)", re.IGNORECASE)
_IMPORT = re.compile(rf"({REFERENCE})(?:\s+(?i:as)\s+({REFERENCE}))?")

_COMMENT = re.compile(rb"\s*(?://[^\r\n]*|/\*.*?\*/)", re.DOTALL)
_LINE_END = rb"(?:[ \t]|\xc2\xa0)*(?:[\r\n]|//|/\*|\Z)"
_START = re.compile(
    rb'\s*(?:features|imports|include|namespace[ \t]+(?:[\w.\x80-\xff-]|"[^"\r\n]*")+)' + _LINE_END, re.I
)
_FEATURES_HEADING = re.compile(rb"[\r\n]features" + _LINE_END)
_DIMACS_LINE = re.compile(rb"[\r\n](?:[ \t]|[\x80-\xff])*(?:[pP](?:[ \t]|[\x80-\xff])+(?i:[pw]*cnf)|%[ \t]*[\r\n])")
_HEAD_BYTES = 2**16


class Import(NamedTuple):
    name: str
    """With dots between the folders."""
    alias: str
    line: int


@dataclass
class Sections:
    namespace: str | None = None
    imports: list[Import] = field(default_factory=list)
    features: list[Line] = field(default_factory=list)
    constraints: list[Line] = field(default_factory=list)


def is_uvl(text: Text) -> bool:
    """Whether it starts with a section of UVL, or soon has the heading `features` after some mistake."""
    data, position = text.data, 0
    while comment := _COMMENT.match(data, position):
        position = comment.end()
    end = position + _HEAD_BYTES
    if not _START.match(data, position, end) and not _FEATURES_HEADING.search(data, position, end):
        return False
    # Any title may stand above the header of a CNF, and any text after its `%`.
    return not data[position:end].lstrip().startswith(b"<") and not _DIMACS_LINE.search(data, 0, end)


def read_sections(text: Text, *, until_features: bool = False) -> Sections:
    sections = Sections()
    bodies: dict[str, list[Line]] = {}
    body: list[Line] | None = None
    margin: str | None = None
    for line in logical_lines(text):
        margin = line.indent if margin is None else margin
        word = line.text.lower() if line.indent in ("", margin) else None
        if word in _HEADINGS:
            if word in bodies or "constraints" in bodies or ("features" in bodies and word != "constraints"):
                order = ", ".join(_HEADINGS)
                raise InvalidFormula(
                    f"{word!r} cannot stand here; the sections are {order}, once each", line=line.number
                )
            if until_features and word == "features":
                break
            body = bodies[word] = []
        elif body is not None and line.indent:
            body.append(line)
        elif namespace := _NAMESPACE.fullmatch(line.text):
            if sections.namespace is not None or bodies.keys() - {"include"}:
                raise InvalidFormula(
                    "'namespace' cannot stand here; a file has one, above its imports and features", line=line.number
                )
            sections.namespace, body = reference_name(namespace[1]), None
        else:
            hint = suggestion(line.text, ("namespace", *_HEADINGS))
            indent = "" if body is None else "an indented line or "
            raise InvalidFormula(
                f"expected {indent}a section of UVL, but found {quoted(line.text)}; {hint}", line=line.number
            )
    for line in bodies.get("include", ()):
        _check_level(line)
    sections.imports = _read_imports(bodies.get("imports", []))
    sections.features, sections.constraints = bodies.get("features", []), bodies.get("constraints", [])
    return sections


def _check_level(line: Line) -> None:
    """A model may name a language level that we lack. It is refused only where it uses one."""
    if line.text.lower() not in map(str.lower, _LEVELS):
        hint = suggestion(line.text, _LEVELS)
        raise InvalidFormula(f"{quoted(line.text)} is no language level of UVL; {hint}", line=line.number)


def _read_imports(lines: list[Line]) -> list[Import]:
    imports: dict[str, Import] = {}
    for line in lines:
        if not (found := _IMPORT.fullmatch(line.text)):
            raise InvalidFormula(
                f"expected an import such as 'folder.file as alias', but found {quoted(line.text)}", line=line.number
            )
        name, alias = reference_name(found[1]), reference_name(found[2] or found[1])
        if imports.setdefault(alias, Import(name, alias, line.number)).name != name:
            raise InvalidFormula(f"two imports are both called {quoted(alias)}; change an alias", line=line.number)
    return list(imports.values())
