"""The format that a file's ending stands for, and writing a file either whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from incsampler.formats.output.tables import TableFormat

ENDINGS = ".csv, .tsv, .json, .md or .xlsx"
_FORMATS: dict[str, TableFormat] = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".md": "md",
    ".markdown": "md",
    ".xlsx": "xlsx",
}


def format_of(path: Path) -> TableFormat | None:
    return _FORMATS.get(path.suffix.lower())


def write_file(path: Path, pieces: Iterable[bytes]) -> None:
    """An older file stays as it is until the last piece is written. A device or a named pipe gets each at once."""
    try:
        if is_stream(path):
            with path.open("wb") as file:
                file.writelines(pieces)
        else:
            _replace(Path(os.path.realpath(path)), pieces)
    except OSError as error:
        if error.errno:
            error.filename, error.filename2 = str(path), None  # and not the name of the draft
        raise


def is_stream(path: Path) -> bool:
    """Whether it names a device, a named pipe or an open descriptor, which no new file may replace."""
    return path.parent in (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd")) or (
        path.exists() and not path.is_file()
    )


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    is_new, folder = not target.exists(), target.parent
    if not is_new:
        target.open("ab").close()  # a rename would ignore that the file is write-protected
        folder = folder if os.access(folder, os.W_OK) else Path(tempfile.gettempdir())
    draft = folder / f".incsampler-{os.urandom(8).hex()}.part"
    try:
        with draft.open("xb") as file:
            if not is_new:
                shutil.copymode(target, draft)
            file.writelines(pieces)
        try:
            draft.replace(target)
        except OSError:  # as for a file that is mounted into a container by itself
            shutil.copyfile(draft, target)
    finally:
        draft.unlink(missing_ok=True)
