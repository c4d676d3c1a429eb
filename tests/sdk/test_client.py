import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

import incsampler
import oracle
import rig
from incsampler import Client, Local, errors
from paths import DATA

GEARBOX = DATA / "gearbox.cnf"


@pytest.fixture
def client(server):
    with Client(server.url) as opened:
        yield opened


@pytest.fixture(params=["client", "local"])
def service(request, client):
    return client if request.param == "client" else Local()


def controller(service):
    with service.session(GEARBOX, weights=b"Towing,0.9\n") as session:
        yield session.num_vars, session.variables, session.model_count, session.nodes, session.edges, session.warnings
        for options in (
            {"weights": np.linspace(0.1, 0.9, 12)},
            {"weights": {2: np.float32(0.5), "-Paddles": 0.25, 9: None}, "assume": ("Manual", np.int64(-9))},
            {"aggregate": True, "reset": True},
            {"replacement": False, "method": "exact"},
        ):
            played = session.sample(np.int64(50), seed=1, **options)
            yield asdict(played), played.samples, played.literals
        yield session.sample(0, seed=1).samples.shape, b"".join(session.stream(3, format="csv", seed=1))
        yield session.weights(), session.describe([2]), session.count(["Towing", -2]), session.marginals([-3])
        yield session.best(), session.export("nnf")
        suite = session.suite(
            2, size=5, seed=1, assume=["-Badge"], tests=[played.literals[played.literals[:, -1] < 0][0]]
        )
        yield asdict(suite), session.coverage(suite.samples, seed=1)


def test_a_controller_gets_the_same_from_the_client_and_in_process(client):
    np.testing.assert_equal(list(controller(client)), list(controller(Local())))


def test_errors_are_the_same_exceptions(service):
    with pytest.raises(errors.InvalidFormula) as refusal:
        service.session("p cnf 2 1\n1 x 0\n")
    assert (refusal.value.line, str(refusal.value).count("line 2")) == (2, 1)
    with pytest.raises(errors.CompileTimeout):
        service.session(oracle.hard_formula(2), timeout=0.2)
    with service.session({"num_vars": 2, "clauses": [[1, 2]]}) as session:
        with pytest.raises(errors.ZeroWeight):
            session.sample(assume=[-1, -2])
        with pytest.raises(errors.InvalidWeights, match="nan"):
            session.sample(weights=np.array([0.5, np.nan]))
        with pytest.raises(errors.InvalidRequest, match="k should"):
            session.sample(-1)
    with pytest.raises(errors.SessionNotFound):
        session.sample()


def test_an_attached_session_stays_when_closed(client):
    with client.session(rig.SMALL) as session:
        with client.attach(session.id) as attached:
            attached.sample(weights={1: 0.25})
        assert (session.sample().round, session.weights()) == (2, {1: 0.25, -1: 0.75})


def test_a_round_whose_answer_is_lost_is_repeated_and_applied_once(server, own):
    lost = []

    def lose_the_first_round(data):
        """Hangs up on the first answer to a round."""
        if b"x-round" in data and not lost:
            lost.append(data)
            raise ConnectionAbortedError

    relay = own(rig.Relay(server.http.base_url.port, lose_the_first_round))
    with Client(f"http://127.0.0.1:{relay.port}") as client, client.session(rig.SMALL) as session:
        played = session.sample(5, weights={1: 0.25})
        assert (played.round, session.sample().round) == (1, 2)
        assert b"x-seed: %d" % played.seed in lost[0]


def test_the_client_sits_out_the_death_of_the_store(serve):
    server = serve(env={"INCSAMPLER_API_KEYS": "secret"})
    with (
        Client(server.url, api_key="secret", retry_seconds=rig.PATIENCE) as client,
        client.session(rig.SMALL) as session,
    ):
        server.members("store")[0].kill()
        assert session.sample().round == 1
    with Client(server.url) as keyless, pytest.raises(errors.Unauthorized):
        keyless.session(rig.SMALL)


def test_no_server_and_no_url():
    with (
        rig.silent_port() as port,
        Client(f"http://127.0.0.1:{port}", retry_seconds=0) as client,
        pytest.raises(errors.Unreachable, match="is it running"),
    ):
        client.session(rig.SMALL)
    with pytest.raises(errors.InvalidRequest, match="should look like"):
        Client("sampler:8000")


def test_importing_the_client_loads_neither_compiler_nor_service():
    code = "from incsampler import Client; import sys, threading; print(threading.active_count(), *sys.modules)"
    threads, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert (threads, {"incsampler._native", "fastapi", "pydantic", "redis"} & set(modules)) == ("1", set())


def test_every_public_name_exists():
    assert all(getattr(incsampler, name).__name__ == name for name in incsampler.__all__)
