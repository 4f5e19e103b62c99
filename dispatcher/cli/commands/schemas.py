"""`dispatcher schemas`: the messages' JSON Schemas and the AsyncAPI document."""

import json
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(schemas)


def schemas(
    output: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("schemas"),
) -> None:
    """Write a JSON Schema for each kind of message, and an AsyncAPI document."""
    from dispatcher.service.contract import asyncapi_document, json_schemas
    from models.files import write_file

    documents = {f"{name}.schema.json": schema for name, schema in json_schemas().items()}
    for name, document in (documents | {"asyncapi.json": asyncapi_document()}).items():
        write_file(output / name, json.dumps(document, indent=2, ensure_ascii=False) + "\n")
        print(output / name)
