"""One campaign in memory. A request turns into an `Event`, which the caller stores and then applies to the history."""

import time
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Literal, NamedTuple

import numpy as np

from incsampler.campaign.covering import CoverageGoal
from incsampler.campaign.domain import Domain
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.history import Event, History
from incsampler.campaign.planner import Planner
from incsampler.coverage.goal import Goal
from incsampler.coverage.space import SolutionSpace
from incsampler.engine.interface import Engine, UnusedSampler
from incsampler.errors import TooLarge
from incsampler.model.arrays import Floats, join_rows, row_bytes, unpack
from incsampler.model.caching import cached_property
from incsampler.model.literals import Literals
from incsampler.model.scope import Conditions
from incsampler.results import CampaignTest

CampaignStrategy = Literal["cover", "random"]

# The most tests of a campaign, and the most values in all its tests. `cover` goes through them for every new test.
_LIMITS: dict[CampaignStrategy, tuple[int, int]] = {"cover": (50_000, 50_000_000), "random": (1_000_000, 2_000_000_000)}
_MAX_COVERING_AT_ONCE = 200


@dataclass(frozen=True)
class CampaignOptions:
    strategy: CampaignStrategy
    seed: int
    lease: float
    assumed: Literals
    goal: Goal | None
    """None for `random`."""
    conditions: Conditions | None = None
    """With these, the campaign has an engine of its own, which `core/campaigns.py` makes."""


class Handout(NamedTuple):
    event: Event
    is_done: bool


class CampaignState:
    def __init__(
        self,
        options: CampaignOptions,
        engine: Engine,
        history: History | None = None,
        session_engine: Engine | None = None,
    ) -> None:
        """When the session gets another engine, make a new state with the same history."""
        self.options, self.engine, self.variable_map = options, engine, engine.variable_map
        self.num_columns = len(self.variable_map.columns)
        self.history = History(self.num_columns) if history is None else history
        self.session_engine = session_engine or engine
        """It differs from `engine` if the campaign has conditions."""

    @cached_property
    def domain(self) -> Domain:
        return Domain(SolutionSpace(self.engine, self.options.assumed))

    @cached_property
    def goal(self) -> CoverageGoal | None:
        goal = self.options.goal
        return CoverageGoal(self.domain.space, goal.resolve(self.variable_map)) if goal else None

    @cached_property
    def _sampler(self) -> UnusedSampler:
        return self.engine.unused_sampler()

    @property
    def nbytes(self) -> int:
        working = self.num_columns**2 * 2 if self.options.goal else self._sampler.nbytes
        return self.history.nbytes + working + (self.engine.nbytes if self.options.conditions else 0)

    @property
    def max_tests(self) -> int:
        tests, values = _LIMITS[self.options.strategy]
        return min(tests, values // max(1, self.num_columns))

    def check_room(self, num_new: int) -> None:
        if len(self.history) + num_new > self.max_tests:
            raise TooLarge(
                f"a {self.options.strategy} campaign of this session holds at most {self.max_tests:,} tests, and this "
                f"one has {len(self.history):,}; start another, with assume if it should be narrower"
            )

    def planner(self) -> Planner:
        history = self.history
        evidence = Evidence(unpack(history.rows, self.num_columns), history.labels.copy())
        plan = list(unpack(join_rows(history.plan, self.num_columns), self.num_columns))
        return Planner(self.domain, self.goal, evidence, history.findings, plan, self.options.seed)

    def draw(self, k: int, weights: Floats) -> list[bytes]:
        history = self.history
        seed = int(np.random.SeedSequence([self.options.seed, len(history)]).generate_state(1, np.uint64)[0]) >> 11
        return row_bytes(self._sampler.draw(history.rows, history.positions, weights, self.options.assumed, k, seed))

    def hand_out(self, k: int, weights: Floats) -> Handout:
        """Tests whose lease has run out come first. `weights` are those of the session."""
        history, now = self.history, time.time()
        expired = takewhile(lambda test: history.leases[test] + self.options.lease <= now, history.leases)
        leased = list(islice(expired, k))
        if len(leased) == k or (leased and len(history) == self.max_tests):
            return Handout(Event(now, leased=leased), is_done=False)
        wanted = min(k - len(leased), max(1, self.max_tests - len(history)))
        findings, plan = None, None
        if self.options.strategy == "random":
            rows = self.draw(wanted, weights)
        else:
            planner = self.planner()
            rows = [np.packbits(test).tobytes() for test in islice(planner.tests(), min(wanted, _MAX_COVERING_AT_ONCE))]
            findings, plan = planner.diagnosis.findings, [np.packbits(test).tobytes() for test in planner.plan]
        self.check_room(len(rows))
        leased += range(len(history), len(history) + len(rows))
        event = Event(
            now,
            rows,
            leased,
            findings=None if findings == history.findings else findings,
            plan=None if plan == history.plan else plan,
        )
        return Handout(event, not leased and (self.options.strategy == "random" or not history.leases))

    def tests(self, positions: list[int]) -> list[CampaignTest]:
        """A value that has several names gets its first, so that a test always reads the same."""
        bits = unpack(self.history.rows[positions], self.num_columns)
        decoded = self.variable_map.decoder.decode(bits, use_aliases=False) if positions else []
        return [CampaignTest(position + 1, values) for position, values in zip(positions, decoded, strict=True)]
