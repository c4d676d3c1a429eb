"""Suites and campaigns that do not wait for a diagram."""

from collections.abc import Mapping
from typing import Any, TypeVar

import incsampler
from incsampler.results import Suite
from incsampler.sdk.arguments import File
from incsampler.sdk.session import SessionFactory

Factory = TypeVar("Factory", bound=SessionFactory)


def for_tests(factory: Factory, strategy: str | None = None) -> Factory:
    """Makes the sessions of a new `Local` or `Client` ready within about a second, with or without a diagram.

    They are for suites, coverage reports and campaigns with this `strategy`. One that draws random tests needs exact
    samples, so for it the sessions wait as usual.
    """
    factory._is_for_tests = strategy in (None, "greedy", "cover")
    return factory


def cover(model: File | Mapping[str, Any], t: int = 2, **options: Any) -> Suite:
    """Builds a suite in this process, without waiting for the model to compile.

    `model` is whatever `Local.session` takes. `t` and the `options` are those of `Session.suite`.
    """
    with for_tests(incsampler.Local(), options.get("strategy")).session(model) as session:
        return session.suite(t, **options)
