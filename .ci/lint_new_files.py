"""Runs clang-tidy on the C++ and Biome on the JavaScript, except for the files in lint_exempt.txt."""

import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path

import nanobind

ROOT = Path(__file__).resolve().parent.parent
TOOLS = Path(sysconfig.get_path("scripts"))
CPP_SUFFIXES = {".cpp", ".cc", ".hpp", ".h"}
SCRIPT_SUFFIXES = {".js", ".mjs", ".cjs", ".ts", ".mts"}
GENERATED = {"build", "dist", "node_modules"}


def source_files(directory: Path) -> Iterator[Path]:
    for path in sorted(directory.iterdir()):
        if not path.is_dir():
            yield path.relative_to(ROOT)
        elif not (path.name.startswith(".") or path.name in GENERATED or (path / "pyvenv.cfg").exists()):
            yield from source_files(path)


def new_files() -> list[Path]:
    lines = (ROOT / ".ci/lint_exempt.txt").read_text().splitlines()
    exempt = [line for line in lines if line and not line.startswith("#")]
    return [path for path in source_files(ROOT) if not any(fnmatchcase(path.as_posix(), old) for old in exempt)]


def included_by(path: Path) -> set[Path]:
    names = re.findall(r'^#include "(.+)"', (ROOT / path).read_text(), re.MULTILINE)
    return {folder / name for name in names for folder in (path.parent, Path("app/native"))}


def clang_tidy(path: Path, headers: set[Path]) -> list[str | Path]:
    """It reports on the file and on these headers. NDEBUG is not defined, so assertions are checked too."""
    language = "c++-header" if path.suffix in (".hpp", ".h") else "c++"
    includes = ["-Iapp/native", "-isystem", nanobind.include_dir(), "-isystem", sysconfig.get_path("include")]
    # libstdc++ 12 calls a deprecated function inside stable_sort. The build itself still reports our own such calls.
    flags = ["-x", language, "-std=c++20", "-Wno-deprecated-declarations", *includes]
    # With its default budget for each function, the analyser takes four times as long as all other checks.
    flags += ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=20000"]
    own = "|".join(re.escape(header.as_posix()) + "$" for header in sorted(headers)) or "^$"
    return [TOOLS / "clang-tidy", "--quiet", f"--header-filter={own}", path, "--", *flags]


def passes(command: list[str | Path]) -> bool:
    result = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode:
        print(result.stdout, flush=True)
    return result.returncode == 0


def main() -> int:
    files = new_files()
    cpp = [path for path in files if path.suffix in CPP_SUFFIXES]
    scripts = [path for path in files if path.suffix in SCRIPT_SUFFIXES]
    # Most of the time goes to the standard library's headers. So ours are checked with a file that includes them.
    commands, unchecked = [], set(cpp)
    for path in sorted(cpp, key=lambda path: path.suffix in (".hpp", ".h")):
        if path in unchecked:
            headers = unchecked & included_by(path)
            unchecked -= {path, *headers}
            commands.append(clang_tidy(path, headers))
    if scripts:
        commands.append([TOOLS / "biome", "lint", "--error-on-warnings", *scripts])
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = all(list(pool.map(passes, commands)))
    print(
        f"{len(cpp)} C++ and {len(scripts)} JavaScript files: {'no findings' if passed else 'see the findings above'}"
    )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
