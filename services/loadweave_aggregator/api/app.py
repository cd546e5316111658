"""Puts the routes together, and describes them."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from loadweave.network import Network
from loadweave.recurrence import RunSchedule
from loadweave.rest import NewMeter, Prices
from loadweave_aggregator.api import (
    downloads,
    faults,
    fleet,
    networks,
    openadr,
    operation,
    overview,
    pages,
    plan,
    runs,
    schedules,
    submission,
)
from loadweave_aggregator.api.guard import Guard, needs_token
from loadweave_aggregator.service import Service


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Adds what FastAPI cannot see: the guard's token, and bodies that their routes read themselves."""
        schema = super().openapi()
        _, bodies = models_json_schema(
            [(model, "validation") for model in (NewMeter, RunSchedule, Prices, Network)],
            ref_template="#/components/schemas/{model}",
        )
        schema["components"]["schemas"] |= bodies["$defs"]
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in schema["paths"].items():
            for described in operations.values():
                described["security"] = [{"token": []}] if needs_token(path) else []
        return schema


def create_app(service: Service) -> FastAPI:
    app = _Api(
        title="Loadweave",
        version=version("loadweave"),
        # FastAPI's own pages load their scripts from another host.
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    of_runs = submission, runs, plan, overview, downloads
    for module in (*of_runs, schedules, networks, openadr, fleet, operation):
        app.include_router(module.router)
    pages.install(app)
    faults.install(app)
    app.add_middleware(Guard, token=service.settings.token(), read_token=service.settings.read_token)
    return app
