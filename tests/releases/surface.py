"""Lists every name that a user's program can depend on, one to a line."""

import inspect

import typer

import dispatcher
from dispatcher.cli.app import build_app
from dispatcher.service.contract import asyncapi_document, component_schemas
from dispatcher.service.metrics import Metrics
from models.cores.registry import core_names, load_core


def surface(service):
    """`service` is a running one, which knows the routes."""
    routes = service.http.get("/openapi.json").json()["paths"]
    return {
        *_python(),
        *_commands(typer.main.get_command(build_app()), "dispatcher"),
        *(f"route {verb.upper()} {path}" for path, verbs in routes.items() for verb in verbs),
        *(f"topic {channel['address']}" for channel in asyncapi_document()["channels"].values()),
        *(
            f"field {name}.{field}"
            for name, schema in component_schemas().items()
            for field in schema.get("properties", ())
        ),
        *(f"metric {m.name}" for m in Metrics().registry.collect() if "dispatcher" in m.name),
        *(f"core {name} {method}" for name in core_names() for method in load_core(name).methods),
    }


def _python():
    for name in dispatcher.__all__:
        yield f"python {name}"
        if inspect.isfunction(value := getattr(dispatcher, name)):
            for place, parameter in enumerate(inspect.signature(value).parameters.values()):
                by_place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
                yield f"python {name}({parameter.name}{by_place})"


def _commands(command, name):
    yield name
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")
