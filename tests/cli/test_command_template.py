import re

import pytest

from incsampler.cli.command_template import CommandTemplate
from incsampler.errors import InvalidRequest
from incsampler.model.formula import Warnings

VALUES = {"OS": "{PATH}; $(x)", "Screen size": 7, "PATH": True, "a{0}": "", "C++ level": 20}


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("{OS}", "{PATH}; $(x)"),
        ("--size={screen size}x{PATH}", "--size=7xtrue"),
        ("{a{0}}", ""),
        ("{{OS}} {{print}}", "{OS} {print}"),
        ('{"a": {"b": {PATH}}}', '{"a": {"b": true}}'),
        ("{} ${HOME} {print $1} {", "{} ${HOME} {print $1} {"),
    ],
)
def test_values_take_their_places(word, expected):
    assert CommandTemplate(["echo", word], list(VALUES), Warnings()).arguments(VALUES) == ["echo", expected]


def test_variables_have_a_prefix():
    template = CommandTemplate(["echo"], ["PATH", "Screen size"], Warnings())
    assert template.environment(VALUES) == {"PARAM_PATH": "true", "PARAM_SCREEN_SIZE": "7"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["echo", "{Screen sise}"], "did you mean 'Screen size'?"),
        (["echo", "{C++ levl}"], "did you mean 'C++ level'?"),
        (["echo", "${OS}"], "write $PARAM_OS"),
        (["./missing.sh"], "no such program"),
        (["echo hello"], "a word of its own"),
        ([__file__], "not executable"),
    ],
)
def test_a_bad_command_is_refused(words, cause):
    with pytest.raises(InvalidRequest, match=re.escape(cause)):
        CommandTemplate(words, list(VALUES), Warnings())


@pytest.mark.parametrize(
    ("words", "names", "hint"),
    [
        (["echo"], ["OS"], "only as environment variables, such as PARAM_OS"),
        (["sh", "-c", "echo {OS}"], ["OS"], "as code"),
        (["echo", "{a-b}"], ["a-b", "a b"], "PARAM_A_B is not set"),
    ],
)
def test_hints(words, names, hint):
    CommandTemplate(words, names, warnings := Warnings())
    assert hint in warnings[0]
