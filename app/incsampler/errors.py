"""What can go wrong, with the same codes in the library, the client and the service."""

from typing import Any, ClassVar, Self


class SamplingWarning(UserWarning):
    """Samples that are not exact may be far from the weighted distribution."""


class Error(Exception):
    """A refusal or failure. `detail` says what is wrong and how to fix it. `line` is set if a file is at fault."""

    code: str = "internal_error"
    status: int = 500
    title: str = "Internal error"
    retry_after: float | None = None
    _kinds: ClassVar[dict[str, type["Error"]]] = {}

    def __init__(self, detail: str, *, line: int | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.line = line

    def __init_subclass__(cls, *, code: str = "", status: int = 0, title: str = "") -> None:
        if code:
            cls.code, cls.status, cls.title = code, status, title
            cls._kinds[code] = cls

    def __str__(self) -> str:
        return self.detail if self.line is None else f"line {self.line}: {self.detail}"

    def _to_problem(self) -> dict[str, Any]:
        """The RFC 9457 form."""
        problem = {"title": self.title, "status": self.status, "code": self.code, "detail": str(self)}
        where = {} if self.line is None else {"line": self.line}
        return {"type": f"urn:incsampler:problem:{self.code}", **problem, **where}

    @classmethod
    def _from_problem(cls, problem: dict[str, Any]) -> "Self | Error":
        line = problem.get("line")
        error = cls._kinds.get(problem["code"], cls)(problem["detail"].removeprefix(f"line {line}: "), line=line)
        error.code, error.status, error.title = problem["code"], problem["status"], problem["title"]
        return error


class Unauthorized(Error, code="unauthorized", status=401, title="API key needed"):
    """The API key is missing or wrong."""


class Forbidden(Error, code="forbidden", status=403, title="Foreign host or origin"):
    """The service has no API keys, and the request's Host or Origin header is not one that it allows."""


class SessionNotFound(Error, code="session_not_found", status=404, title="No such session"):
    """The session was deleted, has expired or belongs to another key."""


class SuiteNotFound(Error, code="suite_not_found", status=404, title="No such suite"):
    """The suite was cancelled, or never existed."""


class CampaignNotFound(Error, code="campaign_not_found", status=404, title="No such campaign"):
    """The campaign was deleted, or never existed."""


class NotReady(Error, code="not_ready", status=409, title="Not ready yet"):
    """The compile or suite is still queued or running, or an approximate session has no diagram."""

    retry_after: int | None = 1


class CompileFailed(Error, code="compile_failed", status=409, title="Compile failed"):
    """The session has no diagram."""


class SuiteFailed(Error, code="suite_failed", status=409, title="Suite failed"):
    """The suite's job ran out of time or memory, or crashed."""


class Unsatisfiable(Error, code="unsatisfiable", status=409, title="No models"):
    """The formula has no model."""


class ReplayExpired(Error, code="replay_expired", status=409, title="Round too old to repeat"):
    """The round with this idempotency key was applied, but its answer can no longer be given again."""


class ResultConflict(Error, code="result_conflict", status=409, title="Contradictory result"):
    """A result contradicts an earlier one for the same test."""


class TooLarge(Error, code="too_large", status=413, title="Too large"):
    """A size limit was passed."""


class InvalidFormula(Error, code="invalid_formula", status=422, title="Invalid formula"):
    """The formula or diagram cannot be read."""


class InvalidWeights(Error, code="invalid_weights", status=422, title="Invalid weights"):
    """A weight, or the literal it is given for, cannot be used."""


class InvalidRequest(Error, code="invalid_request", status=422, title="Invalid request"):
    """An argument is wrong."""


class UnknownTest(Error, code="unknown_test", status=422, title="No such test"):
    """A result is for an id that the campaign has not handed out."""


class ZeroWeight(Error, code="zero_weight", status=422, title="No model left"):
    """The weights or assumptions leave no model."""


class CompileTimeout(Error, code="compile_timeout", status=422, title="Compile took too long"):
    """The compile passed its time limit."""


class CompileOutOfMemory(Error, code="compile_out_of_memory", status=422, title="Compile ran out of memory"):
    """The compile passed its memory limit."""


class Busy(Error, code="busy", status=429, title="Busy"):
    """A limit on rate, sessions or queued work was reached."""

    retry_after = 1


class StoreUnavailable(Error, code="store_unavailable", status=503, title="Store unavailable"):
    """The service cannot use Redis at the moment."""

    retry_after = 1


class Unreachable(Error, code="unreachable", status=503, title="Service unreachable"):
    """The client got no answer from the service."""


def quoted(value: object, limit: int = 60) -> str:
    """Quotes a user's value for a message. The result is short, and has control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a very large number"
    text = repr(value[: limit + 1] if isinstance(value, str) else value)
    return text if len(text) <= limit else text[:limit] + "…"
