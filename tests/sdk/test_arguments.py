"""Each argument of a method reaches its request."""

import inspect

import pytest

from incsampler import Local, Session
from rig import SMALL

NOT_FIELDS = {"self", "on_progress", "stop", "by"}


class Fields(dict):
    """It stands in for the result, of which a method reads the warnings."""

    @property
    def warnings(self):
        return []


@pytest.mark.parametrize("method", ["sample", "stream_models", "suite", "coverage", "campaign"])
def test_every_argument_becomes_the_field_of_its_name(method, monkeypatch):
    session = Local().session(SMALL)
    monkeypatch.setattr(session, f"_{method}", lambda fields, *_: Fields(fields))
    names = inspect.signature(getattr(Session, method)).parameters.keys() - NOT_FIELDS
    arguments = {name: [name] for name in names}
    assert getattr(session, method)(**arguments) == arguments
