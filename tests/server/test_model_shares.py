"""Shares in a model, in this process and in the service."""

import pytest

from incsampler import Client, Local, errors

MODEL = {
    "parameters": {"os": ["W", "L", "M"], "tls": [False, True]},
    "constraints": ["os = 'M' => tls"],
    "weights": {"os": {"W": 3}},
    "shares": {"os": {"M": 0.6}, "tls": 0.8},
}
IMPOSSIBLE = MODEL | {"shares": {"os": {"M": 0.6}, "tls": 0.5}}


@pytest.fixture(params=["local", "service"])
def factory(request):
    with Local() if request.param == "local" else Client(request.getfixturevalue("server").url) as opened:
        yield opened


@pytest.mark.parametrize("approximate", [False, True])
def test_a_session_starts_with_the_shares_and_returns_to_them(factory, approximate):
    session = factory.session(MODEL, approximate=approximate)
    first = session.weights()
    assert session.marginals()["os"] == pytest.approx({"W": 0.3, "L": 0.1, "M": 0.6}, abs=1e-4)
    assert session.marginals()["tls"]["true"] == pytest.approx(0.8, abs=1e-4)
    session.sample(0, weights={"os": {"M": 0}})
    session.sample(0, reset=True)
    assert session.weights() == first


def test_shares_that_cannot_be_met_fail_the_upload(factory):
    with pytest.raises(errors.InvalidWeights, match="the model's shares cannot be met"):
        factory.session(IMPOSSIBLE)


def test_a_mistake_in_the_shares_is_named(factory):
    with pytest.raises(errors.InvalidWeights, match="did you mean 'tls'"):
        factory.session(MODEL | {"shares": {"tsl": 0.5}})


def test_a_model_with_no_configuration_reports_its_conflict(factory):
    with pytest.raises(errors.Unsatisfiable, match="no configuration"):
        factory.session(MODEL | {"constraints": ["tls", "!tls"]}).sample()
