"""Refuses, before any test is built, a suite that must have more tests than the limit."""

import math
from itertools import islice

import numpy as np

from incsampler.coverage.bounds import largest_sets
from incsampler.coverage.problem import CoverProblem
from incsampler.coverage.strategies import MAX_SIZE
from incsampler.errors import TooLarge, quoted
from incsampler.model.literals import Literals

_MAX_SETS, _MAX_TRIED, _BATCH = 10, 1_000_000, 25_000


def check_size_limit(problem: CoverProblem) -> None:
    """No test holds two combinations of the same parameters. So a complete suite has a test for each feasible one."""
    space, tries_left = problem.space, _MAX_TRIED
    for group, values in zip(problem.groups, problem.values, strict=True):
        owners = space.parameter_of[values]
        for parameters in islice(largest_sets(np.bincount(owners), group), _MAX_SETS):
            domains = [values[owners == parameter] for parameter in parameters]
            if (total := math.prod(map(len, domains))) <= MAX_SIZE:
                continue
            exceeds, tried = _exceeds_limit(problem, domains, total, tries_left)
            tries_left -= tried
            if exceeds:
                *others, last = (quoted(space.variable_map.parameters[each].name) for each in sorted(parameters))
                names = f"{', '.join(others)} and {last}" if others else last
                raise TooLarge(
                    f"a complete suite needs more tests than the limit of {MAX_SIZE:,}, because {names} alone have "
                    "more combinations than that; put their values into bins, leave one out of cover, lower t, "
                    "or give a size"
                )


def _exceeds_limit(problem: CoverProblem, domains: list[Literals], total: int, max_tried: int) -> tuple[bool, int]:
    """Also returns how many combinations it has tried."""
    places = np.random.default_rng(0).choice(total, min(total, max_tried), replace=False)
    found = tried = 0
    while found <= MAX_SIZE < found + len(places) - tried:
        indices = np.unravel_index(np.sort(places[tried : tried + _BATCH]), [len(domain) for domain in domains])
        rows = np.column_stack([domain[index] for domain, index in zip(domains, indices, strict=True)])
        found, tried = found + len(problem.space.keep_feasible(rows)), tried + len(rows)
        # At this rate the limit is far out of reach.
        if 2 * found * len(places) < MAX_SIZE * tried:
            break
    return found > MAX_SIZE, tried
