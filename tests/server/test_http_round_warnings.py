"""The warnings of an approximate round reach the user on every path."""

import json

import pytest

import rig
from incsampler import Client, Local, errors

pytestmark = pytest.mark.system


def two_groups(n=30, size=45):
    """The values ascend or descend, in more ways than the sampler can weigh."""
    rules = [f"{mode} => p{i} {sign} p{i + 1}" for mode, sign in (("up", "<"), ("!up", ">")) for i in range(n - 1)]
    parameters = {f"p{i}": {"min": 1, "max": size} for i in range(n)} | {"up": [False, True]}
    return json.dumps({"parameters": parameters, "constraints": rules}).encode()


def test_the_answer_has_warnings_only_if_there_are_some(server):
    quiet = server.upload().post(k=5, method="approximate")
    assert "warnings" not in quiet.json()
    assert "X-Warnings" not in quiet.headers
    reply = server.upload(two_groups(), approximate=True, timeout=0.01).post(k=5, seed=1, method="approximate")
    assert "chains disagree" in reply.json()["warnings"][0]
    assert json.loads(reply.headers["X-Warnings"]) == reply.json()["warnings"]


@pytest.mark.parametrize("is_remote", [False, True])
def test_python_warns(server, is_remote):
    sampler = Client(server.url) if is_remote else Local()
    with sampler.session(two_groups(), approximate=True, timeout=0.01) as session:
        with pytest.warns(errors.SamplingWarning, match="chains disagree") as caught:
            drawn = session.sample(5, seed=1, method="approximate", aggregate=True)
        assert drawn.warnings == [str(warning.message) for warning in caught]


def test_the_command_warns():
    options = "-k", "5", "--seed", "1", "--approximate", "--method", "approximate", "--timeout", "0.01"
    assert b"warning: the sampler's chains disagree" in rig.run("sample", "-", *options, stdin=two_groups()).stderr
