"""For supervisors and monitoring."""

from fastapi import APIRouter, Response
from prometheus_client import generate_latest

from dispatcher.web.described import reply, schema
from dispatcher.web.requests import TheService, json_response

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> Response:
    """The process answers. A restart would mend none of the faults that `/readyz` shows."""
    return json_response({"alive": True})


@router.get("/readyz", responses={503: {"description": "Not ready; names the parts at fault."}})
async def ready(service: TheService) -> Response:
    """Compiled, subscribed and free of faults."""
    # This route needs no token, so the causes, which name files and trains, are in /api/status.
    parts = sorted(service.obstacles())
    return json_response({"ready": not parts, "waiting_for": parts}, 503 if parts else 200)


@router.get("/metrics", response_class=Response)
async def metrics(service: TheService) -> Response:
    """Prometheus metrics, in the text format."""
    text = generate_latest(service.metrics.registry)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")


@router.get("/api/status", responses={200: reply("The vitals.", schema("Vitals"))})
async def status(service: TheService) -> Response:
    """The faults, and how fresh the feed and the plan are."""
    return json_response(service.vitals().model_dump())
