"""Finding the files that a UVL model imports, beside its own file. The client uses this, so it loads little."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from incsampler.errors import Error, InvalidFormula
from incsampler.formats.limits import Limits
from incsampler.formats.models.uvl.sections import MAX_IMPORTS, is_uvl, read_sections
from incsampler.formats.text import read_text
from incsampler.model.limits import MAX_MODEL_BYTES
from incsampler.sdk.arguments import File

_HEAD_BYTES = 2**16


def find_imports(formula: File | Mapping[str, Any], data: bytes) -> dict[str, bytes]:
    """If `formula` is the path of a UVL file with these bytes: all that it imports, by their paths from its folder.

    Nothing outside that folder is read. What is missing or faulty is left for the reader to report.
    """
    if isinstance(formula, Mapping | bytes) or (isinstance(formula, str) and "\n" in formula):
        return {}
    path = Path(formula)
    # This spares a compressed CNF from being unpacked twice. The zeros are those of UTF-16.
    if ".uvl" not in path.name.lower() and b"imports" not in data[:_HEAD_BYTES].replace(b"\0", b"").lower():
        return {}
    top = path.parent.resolve()
    found: dict[str, bytes] = {}
    pending = [(top, data)]
    while pending and len(found) <= MAX_IMPORTS:
        folder, content = pending.pop()
        for name in _imported_names(content):
            relative = "/".join(filter(None, name.replace("/", ".").split("."))) + ".uvl"
            file = next((file for file in (folder / relative, top / relative) if _is_inside(file, top)), None)
            if file is not None and (key := file.relative_to(top).as_posix()) not in found:
                found[key] = file.read_bytes()
                pending.append((file.parent, found[key]))
    return found


def _imported_names(data: bytes) -> list[str]:
    try:
        text = read_text(data, Limits(max_bytes=MAX_MODEL_BYTES), InvalidFormula)
        return [wanted.name for wanted in read_sections(text, until_features=True).imports] if is_uvl(text) else []
    except Error:
        return []


def _is_inside(file: Path, top: Path) -> bool:
    """Whether it is a file in the folder's tree, also when links are followed."""
    return os.path.isfile(file) and file.resolve().is_relative_to(top)  # noqa: PTH113 (Path raises on a long name)
