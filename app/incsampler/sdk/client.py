"""Sessions on a server. Importing this starts nothing, and loads neither the compiler nor the service."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import httpx
import numpy as np
import orjson

from incsampler.core.background import OnProgress
from incsampler.core.json_results import from_json, parse_integer, read_change_fields
from incsampler.core.upload import Upload
from incsampler.errors import Error, SessionNotFound
from incsampler.model.arrays import Rows
from incsampler.model.decoding import SampleDecoder
from incsampler.results import Best, Count, Coverage, Parameter, Report, Round, Suite, Variable
from incsampler.sdk.arguments import to_json
from incsampler.sdk.campaign import Campaign
from incsampler.sdk.remote_campaign import RemoteCampaign
from incsampler.sdk.session import Assume, Fields, Session, SessionFactory
from incsampler.sdk.transport import Transport, new_key

if TYPE_CHECKING:
    from incsampler.core.queries import By
    from incsampler.engine.interface import DiagramFormat
    from incsampler.formats.output.samples import Format


def _warnings_of(reply: httpx.Response) -> list[str]:
    sentences: list[str] = orjson.loads(reply.headers.get("X-Warnings", "[]"))
    return sentences


class Client(SessionFactory):
    """Talks to a running service.

    `api_key` defaults to the variable INCSAMPLER_API_KEY. A request that fails for a transient reason is repeated for
    up to `retry_seconds`. That is safe: uploads, rounds and suites carry an idempotency key, so each takes effect
    once. `timeout` is how long the server may stay silent.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        retry_seconds: float = 15,
        timeout: float | None = 600,
    ) -> None:
        self._transport = Transport(url, api_key, retry_seconds, timeout)

    def close(self) -> None:
        self._transport.close()

    def _open(self, upload: Upload, options: Fields, on_progress: OnProgress | None) -> Session:
        files = [("formula", ("formula", upload.formula)), *(("imports", file) for file in upload.imports.items())]
        if upload.weights_file is not None:
            files.append(("weights", ("weights", upload.weights_file)))
        wait = self._short_compile_seconds if options.get("approximate") else 0
        reply = self._transport.send(
            "POST", "/v1/sessions", params=options | {"wait": wait}, files=files, headers=new_key()
        )
        body = reply.json()
        body = self._transport.wait_for_job(f"/v1/sessions/{body['id']}", body, on_progress)
        return _RemoteSession(self._transport, body, owned=True)

    def attach(self, session_id: str) -> Session:
        """A session that exists already, whose `id` is `session_id`. Closing it leaves it on the server."""
        path = f"/v1/sessions/{quote(session_id, safe='')}"
        body = self._transport.wait_for_job(path, self._transport.get_json(path), None, owned=False)
        return _RemoteSession(self._transport, body, owned=False)


class _RemoteSession(Session):
    def __init__(self, transport: Transport, body: dict[str, Any], *, owned: bool) -> None:
        self._transport, self._path, self._owned = transport, f"/v1/sessions/{body['id']}", owned
        self.id, self.num_vars = body["id"], body["num_vars"]
        self.variables = np.array(body["variables"], np.int32)
        self._read_compile_result(body)
        if body.get("parameters") is not None:
            self.parameters = [from_json(Parameter, parameter) for parameter in body["parameters"]]
        self._decoder = SampleDecoder(self.variables, self.parameters, body.get("labels"))

    def _read_compile_result(self, body: dict[str, Any]) -> None:
        self.model_count = body["model_count"] and parse_integer(body["model_count"])
        self.nodes, self.edges, self.compile_seconds = body["nodes"], body["edges"], body["compile_seconds"]
        self.warnings = body["warnings"]

    @property
    def exact(self) -> bool:
        if self.model_count is None:
            self._read_compile_result(self._transport.get_json(self._path))
        return self.model_count is not None

    def close(self) -> None:
        if self._owned:
            self._owned = False
            with suppress(SessionNotFound):
                self._transport.send("DELETE", self._path)

    def _post_round(self, fields: Fields, *, stream: bool = False) -> httpx.Response:
        headers = new_key() | {"Content-Type": "application/json"}
        path = f"{self._path}/rounds"
        reply = self._transport.send("POST", path, content=to_json(fields), headers=headers, stream=stream)
        self._note_round(fields)
        return reply

    def _pack(self, bits: list[str]) -> Rows:
        matrix = np.frombuffer("".join(bits).encode(), np.uint8).reshape(len(bits), len(self.variables))
        return np.packbits(matrix == ord("1"), axis=1)

    def _sample(self, fields: Fields) -> Round:
        # The packed format is the quickest, but has no place for counts.
        reply = self._post_round(fields | {"format": "bits" if fields.get("aggregate") else "packed"})
        number, seed, k = (int(reply.headers[name]) for name in ("X-Round", "X-Seed", "X-K"))
        if fields.get("aggregate"):
            body = orjson.loads(reply.content)
            rows, counts = self._pack(body["samples"]), body["counts"]
        else:
            rows, counts = np.frombuffer(reply.content, np.uint8).reshape(k, (len(self.variables) + 7) // 8), None
        exact = reply.headers.get("X-Exact") != "false"
        log_weighted_count = float(reply.headers["X-Log-Weighted-Count"]) if exact else None
        fields_in_order = number, seed, k, log_weighted_count, counts, exact, _warnings_of(reply)
        return Round(self.variables, rows, *fields_in_order, decoder=self._decoder)

    def stream(self, k: int = 1, *, format: "Format | None" = None, **options: Any) -> Iterator[bytes]:
        with closing(
            self._post_round({"k": k, **self._plain(**options)} | ({"format": format} if format else {}), stream=True)
        ) as reply:
            self._warn(_warnings_of(reply))
            yield from self._read_stream(reply)

    def _read_stream(self, reply: httpx.Response) -> Iterator[bytes]:
        with closing(reply), self._transport.translating_errors():
            yield from reply.iter_bytes()

    def _query(self, route: str, assume: Assume = (), where: str | None = None, by: "By | None" = None) -> Any:
        fields = self._plain(assume=assume, where=where, by=by)
        return self._transport.get_json(f"{self._path}/{route}", **_query_parameters(fields))

    def _by_number(self, answer: dict[str, Any], by: "By | None") -> dict[Any, Any]:
        """JSON has only text as keys."""
        is_by_name = by == "name" if by else self.parameters is not None
        return answer if is_by_name else {int(key): value for key, value in answer.items()}

    def weights(self, *, by: "By | None" = None) -> dict[Any, Any]:
        return self._by_number(self._query("weights", by=by)["weights"], by)

    def describe(self, assume: Assume = (), *, where: str | None = None) -> list[Variable]:
        return [from_json(Variable, variable) for variable in self._query("variables", assume, where)["variables"]]

    def always_equal(self, assume: Assume = (), *, where: str | None = None, by: "By | None" = None) -> list[list[Any]]:
        return list(self._query("variables", assume, where, by)["always_equal"])

    def count(self, assume: Assume = (), *, where: str | None = None) -> Count:
        return from_json(Count, self._query("count", assume, where))

    def marginals(self, assume: Assume = (), *, where: str | None = None, by: "By | None" = None) -> dict[Any, Any]:
        return self._by_number(self._query("marginals", assume, where, by)["marginals"], by)

    def best(self, assume: Assume = (), *, where: str | None = None, by: "By | None" = None) -> Best:
        return from_json(Best, self._query("best", assume, where, by))

    def _stream_models(self, fields: Fields) -> Iterator[bytes]:
        yield from self._read_stream(
            self._transport.send("GET", f"{self._path}/models", params=_query_parameters(fields), stream=True)
        )

    def export(self, format: "DiagramFormat" = "prob") -> str:
        return self._transport.send("GET", f"{self._path}/diagram", params={"format": format}).content.decode()

    def _suite(self, fields: Fields, on_progress: OnProgress | None, stop: threading.Event | None) -> Suite:
        path, params = f"{self._path}/suites", {"wait": 0, "format": "bits"}
        body = self._transport.send("POST", path, content=to_json(fields), params=params, headers=new_key()).json()
        path, has_asked = f"{path}/{body['id']}", False

        def watch(progress: Mapping[str, float]) -> None:
            nonlocal has_asked
            if on_progress:
                on_progress(progress)
            if stop and stop.is_set() and not has_asked:
                has_asked = bool(self._transport.send("POST", f"{path}/stop", params=params))

        body = self._transport.wait_for_job(path, body, watch if on_progress or stop else None, format="bits")
        with suppress(Error):
            self._transport.send("DELETE", path)
        return Suite(
            self.variables,
            self._pack(body["samples"]),
            body["seed"],
            from_json(Coverage, body["coverage"]),
            body["history"],
            body.get("exact", True),
            body.get("lower_bound"),
            body.get("stopped", False),
            **read_change_fields(body),
            decoder=self._decoder,
        )

    def _coverage(self, fields: Fields, by: "By | None") -> Report:
        params = _query_parameters({"by": by})
        return from_json(
            Report,
            self._transport.send("POST", f"{self._path}/coverage", content=to_json(fields), params=params).json(),
        )

    def _campaign(self, fields: Fields) -> Campaign:
        created = self._transport.post_once(f"{self._path}/campaigns", fields)
        return RemoteCampaign(self._transport, self._path, created["id"], owned=True)

    def attach_campaign(self, campaign_id: str) -> Campaign:
        found = self._transport.get_json(f"{self._path}/campaigns/{quote(campaign_id, safe='')}")
        return RemoteCampaign(self._transport, self._path, found["id"], owned=False)


def _query_parameters(fields: Fields) -> Fields:
    parameters = {name: value for name, value in fields.items() if value is not None}
    assume = parameters.pop("assume", ())
    if isinstance(assume, Mapping):
        return parameters | {"assume": to_json(assume).decode()}
    # Numbers share one parameter, which keeps a long list within the length of a URL.
    names = [literal for literal in assume if isinstance(literal, str)]
    numbers = [literal for literal in assume if not isinstance(literal, str)]
    return parameters | {"assume": [*names, ",".join(map(str, numbers))] if numbers else names}
