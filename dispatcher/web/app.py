"""Assembles the routes."""

import importlib
import pkgutil
from functools import cache, partial
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import TypeAdapter

from dispatcher.service.service import Service
from dispatcher.web import routes
from dispatcher.web.guard import Guard
from dispatcher.web.users import User


def build_app(service: Service) -> FastAPI:
    # FastAPI's own documentation pages would load scripts from a CDN.
    app = FastAPI(docs_url=None, redoc_url=None)
    app.state.service = service
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    app.add_middleware(Guard, http=service.settings.http)
    app.openapi = cache(partial(_describe, app))  # type: ignore[method-assign]
    return app


def _describe(app: FastAPI) -> dict[str, Any]:
    """Routes read and write bytes for speed, and refer to these schemas by name."""
    from dispatcher.service.contract import VERSION, component_schemas

    document = get_openapi(title="rail-dispatcher", version=VERSION, routes=app.routes)
    components = document.setdefault("components", {})
    components["schemas"] = components.get("schemas", {}) | component_schemas()
    components["schemas"]["User"] = TypeAdapter(User).json_schema()
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return document | {"security": [{}, {"token": []}]}
