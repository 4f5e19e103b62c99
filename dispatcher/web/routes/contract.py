"""The machine-readable description of the MQTT side."""

from fastapi import APIRouter, Response

from dispatcher.web.requests import json_response

router = APIRouter(tags=["schemas"])


@router.get("/asyncapi.json")
async def asyncapi() -> Response:
    """The topics and their messages, as an AsyncAPI 3 document."""
    from dispatcher.service.contract import asyncapi_document

    return json_response(asyncapi_document())
