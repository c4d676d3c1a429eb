"""No modules of the package import each other in a circle.

The contracts of import-linter leave out imports under `TYPE_CHECKING`. Here they count, as do those inside functions.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import incsampler


def import_graph(package):
    """For each module in the folder, those that it imports. A stub stands for a compiled module."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in [*package.rglob("*.py"), *package.rglob("*.pyi")]
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parent = ".".join(path.parent.relative_to(package.parent).parts)
                source = resolve_name("." * node.level + (node.module or ""), parent)
                names = (f"{source}.{alias.name}" for alias in node.names)
                graph[name] |= {imported if imported in paths else source for imported in names}
    return graph


def find_circle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " imports ".join(reversed(error.args[1]))
    return None


def test_the_package_has_no_circle_of_imports():
    graph = import_graph(Path(incsampler.__file__).parent)
    assert find_circle(graph) is None


@pytest.mark.parametrize(
    "source",
    ["import shop.a", "from . import a", "if TYPE_CHECKING:\n from shop.a import A", "def f():\n from shop import a"],
)
def test_a_circle_is_found_however_it_is_written(source, tmp_path):
    (package := tmp_path / "shop").mkdir()
    (package / "a.py").write_text("from shop.b import B")
    (package / "b.py").write_text(source)
    circle = find_circle(import_graph(package))
    assert circle in ("shop.a imports shop.b imports shop.a", "shop.b imports shop.a imports shop.b")
