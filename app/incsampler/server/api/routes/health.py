"""Routes for probes and for Prometheus."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from incsampler.server.api.routes import schemas
from incsampler.server.api.service import service_and_owner
from incsampler.server.http.bodies import json_response
from incsampler.server.store.errors import StoreError

router = APIRouter(tags=["operations"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=schemas.Health)
async def get_health() -> Response:
    """The process is alive. This does not touch the store."""
    return json_response({"status": "ok"})


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", response_model=schemas.Health)
async def get_readiness(request: Request) -> Response:
    """The store can be reached, and is a primary."""
    await service_and_owner(request)[0].store.check_is_primary()
    return json_response({"status": "ok"})


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": schemas.TEXT}}})
async def get_metrics(request: Request) -> Response:
    """For Prometheus. Where the service has API keys, this needs one."""
    service, _ = service_and_owner(request)
    try:
        queued, totals = await service.store.queue.length(), await service.store.totals()
    except StoreError:
        queued, totals = None, {}
    return Response(service.metrics.render(queued, totals), media_type=CONTENT_TYPE_PLAIN_0_0_4)
