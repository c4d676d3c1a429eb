"""An earlier release's own client works with the current service."""

import os
import sys

import pytest

import releases
from incsampler import Local


@pytest.mark.filterwarnings("ignore::incsampler.errors.SamplingWarning")
@releases.each
@pytest.mark.system
def test_a_released_client_gets_from_the_service_what_the_library_gives(server, tmp_path, release):
    releases.check_out(release, tmp_path, "app/incsampler")
    # Without `site`, Python does not load the import hook of an editable install, which would win over the path.
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path / "app"), *sys.path])}
    results = releases.run_program(release, [sys.executable, "-S"], server.url, package=tmp_path, env=env)
    assert results == releases.program(release).play(Local())
