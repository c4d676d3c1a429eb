"""What the error says when the compile of a model takes too long."""

import json

import pytest

from incsampler import Client, Local, errors
from incsampler.formats.source import read_source


def hard_model(prefix):
    """Eighteen different values of 22, beside an easy constraint and bins that leave values out."""
    names = [f"{prefix}{i}" for i in range(18)]
    parameters = {name: {"min": 1, "max": 22} for name in names}
    parameters |= {"a": {"min": 0, "max": 9, "bins": [[0, 4]]}, "b": {"min": 0, "max": 9}}
    return {"parameters": parameters, "constraints": ["a < b", f"distinct({', '.join(names)})"]}


def timeout_message(sampler, model):
    with pytest.raises(errors.CompileTimeout) as refusal:
        sampler.session(model, timeout=0.05)
    return str(refusal.value)


@pytest.mark.parametrize("is_remote", [False, True])
def test_it_names_the_hard_constraint_and_gives_the_warnings(is_remote, server):
    with Client(server.url) as client:
        message = timeout_message(client if is_remote else Local(), hard_model("p"))
    assert "Probably to blame: constraints[1] ('distinct(p0, p1" in message
    assert "a < b" not in message
    assert "the bins of 'a' leave some values out" in message


def test_the_words_of_another_model_with_the_same_clauses_are_not_shown():
    first, second = (read_source(json.dumps(hard_model(prefix)).encode()) for prefix in ("secret", "q"))
    assert first.compiler_input.key == second.compiler_input.key
    described = first.compiler_input.blame.describe(-1, second.variable_map.parameters)
    assert described == "the constraints on 'q0', 'q1', 'q2' and others"


def test_the_group_that_the_compile_found_hard_comes_before_the_estimate():
    blame = read_source(json.dumps(hard_model("p")).encode()).compiler_input.blame
    assert blame.describe(hard_parameter=18) == "constraints[0] ('a < b')"
