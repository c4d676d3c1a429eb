"""The version is `incsampler.__version__` wherever it is reported."""

import pytest
import yaml

import incsampler
import releases
import rig
from paths import ROOT


def test_the_command_reports_the_version():
    assert rig.run("--version").stdout.decode() == f"incsampler {incsampler.__version__}\n"


def test_the_openapi_document_reports_the_version(server):
    assert server.http.get("/openapi.json").json()["info"]["version"] == incsampler.__version__


@pytest.mark.parametrize("folder", ["deploy", "deploy/cluster"])
def test_the_deployed_image_is_tagged_with_the_version(folder):
    (image,) = yaml.safe_load((ROOT / folder / "kustomization.yaml").read_text())["images"]
    assert image["newTag"] == incsampler.__version__


@releases.each
def test_the_version_is_later_than_every_recorded_release(release):
    assert list(map(int, incsampler.__version__.split(".")[:2])) > list(map(int, release.split(".")))
