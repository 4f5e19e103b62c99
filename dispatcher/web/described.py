"""Pieces of the OpenAPI document, which name the schemas of `dispatcher.service.contract`."""

from typing import Any


def schema(name: str) -> dict[str, Any]:
    return {"$ref": f"#/components/schemas/{name}"}


def one_or_list(name: str) -> dict[str, Any]:
    return {"oneOf": [schema(name), {"type": "array", "items": schema(name)}]}


def reply(description: str, body: dict[str, Any]) -> dict[str, Any]:
    return {"description": description, "content": {"application/json": {"schema": body}}}


def taking(body: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": body}}}}
