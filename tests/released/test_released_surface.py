"""Names, flags, routes and metrics of every release are still there, and take what they took."""

import json

import releases
import rig
import surface
from incsampler import Client, Local
from surface_rules import breaks


@releases.each
def test_the_surface_of_a_release_is_kept(tmp_path, release):
    found = breaks(releases.recorded(release, "surface"), surface.describe(tmp_path))
    assert not found, "\n".join([f"programs written for release {release} would break:", *found])


def test_a_cnf_gives_literals_unless_a_format_is_named(server):
    """The comparison lets this default go unstated, so it is checked by what comes out."""
    session, only_model = server.upload(), {"assume": [3]}
    answers = [session.play(**only_model), json.loads(rig.run("sample", "-", "--assume", 3, stdin=rig.SMALL).stdout)]
    answers.append(json.loads(rig.run("cover", "-", "--assume", 3, stdin=rig.SMALL).stdout))
    suite = server.http.post(f"{session.path}/suites", json=only_model)
    answers += [suite.json(), server.http.get(suite.headers["location"]).json()]
    for service in (Local(), Client(server.url)):
        with service, service.session(rig.SMALL) as opened:
            answers.append(json.loads(b"".join(opened.stream(**only_model))))
    assert [answer["samples"] for answer in answers] == [[[-1, 2, 3]]] * 7


def test_variables_that_take_any_text_are_still_read(own, tmp_path):
    """The recorded surface has the others, which show themselves by refusing a bad value."""
    (tmp_path / "keys").write_text("second\n")
    quiet = {"INCSAMPLER_DATA_DIR": str(tmp_path / "data"), "INCSAMPLER_COMPILE_WORKERS": "0"}
    keys = {"INCSAMPLER_API_KEYS": "first", "INCSAMPLER_API_KEYS_FILE": str(tmp_path / "keys")}
    # Were the folder's variable ignored, the default folder would still be one of the test's own.
    home = {"XDG_DATA_HOME": str(tmp_path / "home")}
    keyed = own(rig.Server(env=quiet | keys | home | {"INCSAMPLER_HOST": "localhost"}))
    assert (keyed.store, keyed.url.rpartition(":")[0]) == (str((tmp_path / "data").resolve()), "http://localhost")
    asked = [keyed.http.get("/v1/sessions", headers={"Authorization": f"Bearer {k}"}) for k in ("first", "second", "x")]
    assert [reply.status_code for reply in asked] == [200, 200, 401]
    assert rig.run("backup", tmp_path / "backup", env=quiet | home).returncode == 0

    named = own(rig.Server("--data-dir", tmp_path / "other", env=quiet | {"INCSAMPLER_ALLOWED_HOSTS": "proxy.test"}))
    asked = [named.http.get("/v1/sessions", headers={"Host": host}) for host in ("proxy.test", "other.test")]
    assert [reply.status_code for reply in asked] == [200, 403]
