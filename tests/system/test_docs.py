"""The manual: its `console` and `pycon` examples run as written, and its links and tables are whole."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from incsampler import errors
from incsampler.server.settings import Settings
from paths import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def pages_with(kind):
    return pytest.mark.parametrize("page", [p for p in PAGES if f"```{kind}" in p.read_text()], ids=lambda p: p.name)


def blocks(page, kind, server):
    text = "\n".join(re.findall(rf"^```{kind}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))
    return text.replace("localhost:8000", server.url.removeprefix("http://"))


def anchors_of(page):
    """As GitHub makes them from the headings: in lower case, without punctuation, and with hyphens for spaces."""
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pages_with("console")
def test_shell_examples(page, server):
    rig.need("curl"), rig.need("jq")
    examples = [part.partition("\n") for part in re.split(r"^\$ ", blocks(page, "console", server), flags=re.M)[1:]]
    script = "".join(f"{command}\nprintf '\\0'\n" for command, _, _ in examples)
    env = rig.ENV | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{rig.ENV['PATH']}", "no_proxy": "127.0.0.1"}
    done = subprocess.run(["sh", "-ec", script], cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True, check=True)
    for (command, _, expected), output in zip(examples, done.stdout.split("\0"), strict=False):
        assert doctest.OutputChecker().check_output(expected, output, FLAGS), f"{command}\n{output}"


@pages_with("pycon")
def test_python_examples(page, server, monkeypatch):
    monkeypatch.chdir(ROOT)
    test = doctest.DocTestParser().get_doctest(blocks(page, "pycon", server), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS, verbose=False).run(test) == (0, len(test.examples))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^#)]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors_of(target)


def test_every_option_and_error_code_is_described():
    operations, api = ((ROOT / "docs" / name).read_text() for name in ("operations.md", "api.md"))
    assert [name for name in Settings.model_fields if f"`--{name.replace('_', '-')}`" not in operations] == []
    assert [code for code in errors.Error._kinds if f"`{code}`" not in api] == ["unreachable"]
