"""The files of a UVL model: finding each import among the parts of an upload, and bounding what they expand to."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.uvl.lines import Line
from incsampler.formats.models.uvl.outline import FeatureLine, read_outline
from incsampler.formats.models.uvl.sections import MAX_IMPORTS, Import, read_sections
from incsampler.formats.reader import ReadContext
from incsampler.formats.text import Text, read_text
from incsampler.model.formula import Warnings
from incsampler.model.limits import MAX_MODEL_BYTES, MAX_PARAMETERS
from incsampler.model.lookup import normalise

_EXTENSION = re.compile(r"\.uvl(\.(gz|xz|bz2))?$", re.IGNORECASE)
_SEPARATOR = re.compile(r"[./\\]")
_OPERATORS = "&|!=<+-*/,([{"
_MAX_OPERATORS = 2_000_000

_Path = tuple[str, ...]


class _Folder(NamedTuple):
    """Where a file is. The two differ if its part was sent without its folder, as curl does."""

    by_part: _Path = ()
    by_imports: _Path = ()


@dataclass
class _Size:
    num_bytes: int = 0
    num_features: int = 0
    num_operators: int = 0

    def add(self, other: "_Size", line: int | None = None) -> None:
        self.num_bytes += other.num_bytes
        self.num_features += other.num_features
        self.num_operators += other.num_operators
        for count, limit, unit in (
            (self.num_bytes, MAX_MODEL_BYTES, "bytes"),
            (self.num_features, MAX_PARAMETERS, "features"),
            (self.num_operators, _MAX_OPERATORS, "operators and brackets in its constraints and attributes"),
        ):
            if count > limit:
                raise TooLarge(f"a model may have at most {limit:,} {unit}, with all that it imports", line=line)


@dataclass(eq=False)
class File:
    name: str | None
    """That of its part. The main file has none."""
    folder: _Folder
    namespace: str | None
    imports: list[Import]
    features: list[FeatureLine]
    constraints: list[Line]
    size: _Size
    """It comes to include the files that are placed in this one's tree."""
    placed: dict[str, tuple[str, "File"]] = field(default_factory=dict)
    """For each feature that stands for the root of an import, the import's alias and file."""


@contextmanager
def reading(name: str | None) -> Iterator[None]:
    """Makes an error say which imported file its line is in."""
    try:
        yield
    except (InvalidFormula, TooLarge) as error:
        if name is None:
            raise
        raise type(error)(f"in the imported file {quoted(name)}: {error.detail}", line=error.line) from None


def load_files(text: Text, context: ReadContext, warnings: Warnings) -> File:
    """The main file, from which the others are reached. The parts that it uses leave `context.imports`."""
    return _Loader(context, warnings).load(text)


def _path(name: str) -> _Path:
    return tuple(filter(None, _SEPARATOR.split(normalise(name))))


class _Loader:
    def __init__(self, context: ReadContext, warnings: Warnings) -> None:
        self._context, self._warnings = context, warnings
        self._paths = {name: _path(_EXTENSION.sub("", name)) for name in context.imports}
        self._meanings: dict[str, set[_Path]] = {}  # the paths that each part may stand for
        self._total, self._num_imports = _Size(), 0

    def load(self, text: Text) -> File:
        main = self._read(text, None, _Folder())
        files: dict[str, File] = {}
        chain: list[tuple[File, list[File]]] = [(main, [])]  # each with the files of its first few imports
        while chain:
            file, imported = chain[-1]
            with reading(file.name):
                if len(imported) == len(file.imports):
                    self._place(*chain.pop())
                    continue
                wanted = file.imports[len(imported)]
                name, folder = self._find_part(wanted, file, main)
                if name in (names := [link.name for link, _ in chain]):
                    cycle = " imports ".join(map(quoted, [*names[names.index(name) :][:10], name]))
                    raise InvalidFormula(f"the imports form a cycle: {cycle}", line=wanted.line)
            if name not in files:
                with reading(name):
                    files[name] = self._read(self._unpack(name), name, folder)
                chain.append((files[name], []))
            imported.append(files[name])
        return main

    def _unpack(self, name: str) -> Text:
        limits = self._context.limits
        limits = replace(limits, max_bytes=min(limits.max_bytes, MAX_MODEL_BYTES))
        text = read_text(self._context.imports.pop(name), limits, InvalidFormula)
        if text.undecoded is not None or text.detected_encoding:
            encoding = text.detected_encoding or "Windows-1252"
            self._warnings.add(f"the imported file {quoted(name)} is not UTF-8, so it is read as {encoding}")
        return text

    def _read(self, text: Text, name: str | None, folder: _Folder) -> File:
        def warn(warning: str, line: int) -> None:
            self._warnings.add(warning if name is None else f"in the imported file {quoted(name)}: {warning}", line)

        self._total.add(_Size(num_bytes=len(text.data)))
        sections = read_sections(text)
        self._num_imports += len(sections.imports)
        if self._num_imports > MAX_IMPORTS:
            raise TooLarge(f"a model may have at most {MAX_IMPORTS:,} imports", line=sections.imports[-1].line)
        features = read_outline(sections.features, warn)
        parsed = "".join(line.text for line in (*sections.constraints, *(f.attributes for f in features)) if line)
        size = _Size()
        size.add(_Size(len(text.data), len(features), sum(map(parsed.count, _OPERATORS))))
        return File(name, folder, sections.namespace, sections.imports, features, sections.constraints, size)

    def _find_part(self, wanted: Import, importer: File, main: File) -> tuple[str, _Folder]:
        """The part's name, and the folder in which its own imports start.

        An import is looked for beside the file that has it, then beside the main file, and then under a name with
        fewer or more folders.
        """
        written = _path(wanted.name)
        full, by_imports = (folder + written for folder in importer.folder)
        paths = self._paths.items()
        names = (
            [name for name, path in paths if path == full]
            or [name for name, path in paths if path == written]
            or [name for name, path in paths if path and (full[-len(path) :] == path or path[-len(full) :] == full)]
        )
        file_name = "/".join(full) + ".uvl"
        if not names and importer is not main and wanted.name == main.namespace:
            raise InvalidFormula(f"the imports form a cycle: {quoted(wanted.name)} is the main file", line=wanted.line)
        if not names:
            shown = quoted(file_name, 200)[1:].removesuffix("'")
            raise InvalidFormula(
                f"the import {quoted(wanted.name)} is missing; send it too, as in `curl -F formula=@main.uvl "
                f"-F imports=@{shown}`, or in Python with imports={{'{shown}': path}}",
                line=wanted.line,
            )
        name, path = names[0], self._paths[names[0]]
        meanings = {full, by_imports} if path == full else {full, by_imports, written}
        self._meanings[name] = self._meanings.get(name, meanings) & meanings
        if len(names) > 1 or not self._meanings[name]:
            rival = f"so may {quoted(names[1])}" if len(names) > 1 else "also another import"
            raise InvalidFormula(
                f"the part {quoted(name)} may be the import {quoted(wanted.name)}, but {rival}; "
                f"send each file once, under its whole path, such as {quoted(file_name)}",
                line=wanted.line,
            )
        return name, _Folder((written if path == written else full)[:-1], by_imports[:-1])

    def _place(self, file: File, imported: list[File]) -> None:
        """Finds the features that stand for the roots of imports."""
        pairs = list(zip(file.imports, imported, strict=True))
        roots = {
            normalise(f"{wanted.alias}.{other.features[0].name}"): (wanted.alias, other) for wanted, other in pairs
        }
        for feature in file.features:
            if placed := roots.pop(normalise(feature.name), None):
                alias, other = file.placed[feature.name] = placed
                # The root is counted already, and each name grows by the alias.
                file.size.add(_Size(len(alias) * other.size.num_features, -1))
                file.size.add(other.size, feature.number)
            elif feature.is_qualified and feature.name not in file.placed:
                hint = (
                    f"those are {', '.join(map(quoted, list(roots)[:6]))}" if roots else "put a name in double quotes"
                )
                raise InvalidFormula(
                    f"{quoted(feature.name)} has a dot, but is not the root of an import; {hint}", line=feature.number
                )
        for root, (alias, _) in roots.items():
            self._warnings.add(f"the import {quoted(alias)} has no effect, since {quoted(root)} is not in the tree")
