"""A suite in one call, which does not wait for a diagram."""

from collections.abc import Mapping
from typing import Any

from incsampler.results import Suite
from incsampler.sdk.arguments import File
from incsampler.sdk.local import Local
from incsampler.sdk.session import for_tests


def cover(model: File | Mapping[str, Any], t: int = 2, **options: Any) -> Suite:
    """Builds a suite in this process, without waiting for the model to compile.

    `model` is whatever `Local.session` takes. `t` and the `options` are those of `Session.suite`.
    """
    with for_tests(Local(), options.get("strategy")).session(model) as session:
        return session.suite(t, **options)
