"""Reading an upload and making its session. A helper does this, since even a short file can take any time."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import orjson

from incsampler.core.background import start_daemon
from incsampler.core.model_shares import has_unfitted_shares
from incsampler.core.requests import CompileOptions
from incsampler.core.short_compile import SECONDS_FOR_SAMPLES
from incsampler.engine.prob.compile import ImportedDiagram
from incsampler.errors import CompileTimeout
from incsampler.formats.source import Source, read_source
from incsampler.server.api.routes.model_text import text_to_keep
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.bodies import digest, load_body, split_upload
from incsampler.server.http.effects import changing
from incsampler.server.store.diagrams import PackedDiagram
from incsampler.server.store.errors import StoreError

_COUNT_SECONDS = 1  # for the solutions of an uploaded diagram, before that becomes a job


class UploadRequest(NamedTuple):
    owner: str
    content_type: str
    body: bytes | Path
    options: CompileOptions
    """Its `timeout` is within the service's limit."""
    ttl: float
    idempotency_key: str | None
    wait: float


async def create_session(service: HelperService, request: UploadRequest) -> str:
    files, store, options = split_upload(request.content_type, load_body(request.body)), service.store, request.options
    source = read_source(*files, **options.reading_options(), limits=service.limits)
    if has_unfitted_shares(source.variable_map):  # no round may come before the fit, which needs the diagram
        request = request._replace(options=options.model_copy(update={"approximate": False}))
    key_digest, body_digest = None, ""
    if request.idempotency_key is not None:
        # The files count and not the body, as a client that repeats a form may part it with another boundary.
        about = orjson.dumps([options.model_dump(exclude={"wait"}), request.ttl, list(files.imports)])
        body_digest = digest(about, files.formula, files.weights_file or b"", *files.imports.values())
        key_digest = digest(b"upload", request.idempotency_key.encode())
    text = text_to_keep(files.formula, service.limits) if source.variable_map.model else None
    del files
    creation = await store.requests.begin(request.owner, key_digest, body_digest)
    if not creation.is_done:
        await _store_session(service, request, source, creation.id, text)
    await store.confirm_session(creation, source.compiler_input.key)
    return creation.id


async def _store_session(
    service: HelperService, request: UploadRequest, source: Source, session_id: str, text: bytes | None
) -> None:
    store, owner, variable_map, key = service.store, request.owner, source.variable_map, source.compiler_input.key
    store.durability.check_disk_before()
    if (await store.diagrams.compile_state(key)).status == "idle":
        await store.queue.check_capacity(owner, service.settings.max_queued_jobs)
    about = {
        "num_vars": variable_map.num_vars,
        "num_clauses": source.num_clauses,
        "warnings": source.warnings,
        "is_model": variable_map.model is not None,
        "timeout": request.options.timeout,
        "approximate": request.options.approximate,
        "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "bytes": variable_map.nbytes,
    }
    async with changing(service.location(f"/v1/sessions/{session_id}")["Location"]) as change:
        await store.sessions.create(
            owner, session_id, key, variable_map, request.ttl, about, service.settings.max_sessions, text
        )
    try:
        await _get_diagram(service, request, source, session_id)
    except Exception:
        with suppress(StoreError):
            await service.delete(owner, session_id, key)
            await change.retract()
        raise


async def _get_diagram(service: HelperService, request: UploadRequest, source: Source, session_id: str) -> None:
    store, compiler_input, key = service.store, source.compiler_input, source.compiler_input.key
    await store.diagrams.save_compiler_input(key, compiler_input)
    outcome = await store.diagrams.attach(key, session_id, request.options.timeout, request.owner)
    is_diagram = isinstance(compiler_input, ImportedDiagram)
    if outcome == "ready":
        await store.sessions.mark_cached(session_id)
    elif outcome == "new" and not (is_diagram and await _count_quickly(service, source)):
        await store.queue.enqueue(store.diagrams.task_key(key))
    if request.options.approximate and outcome != "ready" and not is_diagram:
        try:
            await service.simplified(key, compiler_input)
        except CompileTimeout:
            await store.diagrams.ask_for_simplified(key)
        await _wait_for_short_compile(service, request, key)


async def _wait_for_short_compile(service: HelperService, request: UploadRequest, key: str) -> None:
    async for _ in service.polling.with_backoff(min(SECONDS_FOR_SAMPLES, request.wait)):
        if (await service.store.diagrams.compile_state(key)).status in ("ready", "idle"):
            return


async def _count_quickly(service: HelperService, source: Source) -> bool:
    """Most uploaded diagrams need no worker."""
    diagrams, key = service.store.diagrams, source.compiler_input.key
    counting = asyncio.wrap_future(start_daemon(source.compiler_input.compile))
    if not (await asyncio.wait([counting], timeout=_COUNT_SECONDS))[0] or counting.exception():
        service.must_exit = True  # which ends the count
        return False
    packed = PackedDiagram.of(counting.result())
    if lease := await service.store.tasks.claim(diagrams.task_key(key)):
        await diagrams.save(key, lease, packed)
    return True
