"""The client's HTTP requests: their retries, their errors, and waiting for a job."""

import os
import random
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
import orjson

from incsampler.core.background import OnProgress
from incsampler.errors import Error, InvalidRequest, TooLarge, Unreachable, quoted
from incsampler.sdk.arguments import to_json

_TRANSIENT_CODES = ("busy", "store_unavailable", "not_ready", "unreachable")


def new_key() -> dict[str, str]:
    return {"Idempotency-Key": secrets.token_hex(16)}


class Transport:
    def __init__(self, url: str, api_key: str | None, retry_seconds: float, timeout: float | None) -> None:
        key = (api_key or os.environ.get("INCSAMPLER_API_KEY") or "").strip()
        if not key.isascii() or not key.isprintable():
            raise InvalidRequest("an API key must be printable ASCII")
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise InvalidRequest(f"the URL should look like http://127.0.0.1:8000, but is {quoted(url)}")
        self._retry_seconds = retry_seconds
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=httpx.Timeout(timeout, connect=5),
            trust_env=base.host not in ("127.0.0.1", "localhost", "::1"),  # a proxy cannot reach our loopback
        )

    def close(self) -> None:
        self._http.close()

    def wait_for_job(
        self, path: str, body: dict[str, Any], on_progress: OnProgress | None, *, owned: bool = True, **params: str
    ) -> dict[str, Any]:
        """Polls a session or suite until it is ready. If it is `owned`, it is deleted on a failure or an interrupt."""
        try:
            while body["status"] not in ("ready", "failed"):
                if on_progress and body["progress"]:
                    on_progress(body["progress"])
                body = self.get_json(path, wait=0.2 if on_progress else 10, **params)
            if body["status"] == "failed":
                raise Error._from_problem(body["error"])
        except BaseException:
            if owned:
                with suppress(httpx.HTTPError):
                    self._http.delete(path, timeout=2)
            raise
        return body

    def get_json(self, path: str, **params: Any) -> Any:
        return orjson.loads(self.send("GET", path, params=params).content)

    def post_once(self, path: str, fields: dict[str, Any]) -> Any:
        """It takes effect once, however often it has to be sent."""
        return orjson.loads(self.send("POST", path, content=to_json(fields), headers=new_key()).content)

    def send(self, method: str, path: str, *, stream: bool = False, **parts: Any) -> httpx.Response:
        deadline, pause = None, 0.05
        while True:
            try:
                with self.translating_errors():
                    reply = self._http.send(self._http.build_request(method, path, **parts), stream=stream)
                    if reply.is_success:
                        return reply
                    reply.read()
                raise self._read_error(reply)
            except Error as error:
                deadline = deadline or time.monotonic() + self._retry_seconds
                wait = max(pause, error.retry_after or 0) * random.uniform(1, 1.3)
                if (
                    error.code not in _TRANSIENT_CODES
                    or (error.code == "not_ready" and error.retry_after is None)
                    or time.monotonic() + wait > deadline
                ):
                    raise
            time.sleep(wait)
            pause = min(2 * pause, 2)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except httpx.TransportError as error:
            where = self._http.base_url.copy_with(userinfo=b"")
            raise Unreachable(f"no answer from {where} ({error or type(error).__name__}); is it running?") from error

    def _read_error(self, reply: httpx.Response) -> Error:
        try:
            error = Error._from_problem(reply.json())
        except (ValueError, KeyError, TypeError, AttributeError):
            if reply.status_code == httpx.codes.REQUEST_ENTITY_TOO_LARGE:
                return TooLarge("a proxy refuses a body of this size; in nginx, the limit is client_max_body_size")
            kind = Unreachable if reply.status_code in (502, 503, 504) else Error
            return kind(f"the answer is not incsampler's: {reply.status_code} {quoted(reply.text)}")
        if (seconds := reply.headers.get("Retry-After", "")).isdigit():
            error.retry_after = int(seconds)
        elif error.code == "not_ready":
            error.retry_after = None
        return error
