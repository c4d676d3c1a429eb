"""The text that a session keeps of its model."""

import gzip

import pytest

import rig

MODEL = "# <b>Größe</b>\nSize: S, M\nColour: red, blue\n"
LONG = MODEL + "# a comment\n" * 6000


@pytest.mark.parametrize(
    "upload",
    [MODEL.encode(), MODEL.encode("utf-16"), gzip.compress(MODEL.encode(), mtime=0)],
    ids=["plain", "utf-16", "gzip"],
)
def test_a_small_model_comes_back_as_plain_text(server, upload):
    reply = server.http.get(f"{server.upload(upload).path}/text")
    assert reply.text == MODEL
    assert reply.headers["content-type"] == "text/plain; charset=utf-8"


@pytest.mark.parametrize(
    "upload", [rig.SMALL, LONG.encode(), gzip.compress(LONG.encode())], ids=["cnf", "long", "gzip"]
)
def test_other_uploads_keep_no_text(server, upload):
    assert server.http.get(f"{server.upload(upload).path}/text").status_code == 204
