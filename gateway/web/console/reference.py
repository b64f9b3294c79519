"""The OpenAPI description as a page. The usual viewers load their scripts from another site."""

import json
from collections import defaultdict
from typing import Any

from fastapi.responses import Response
from markupsafe import Markup, escape

from gateway.web.console import rendering
from gateway.web.console.context import SignedIn
from gateway.web.console.routing import pages

router = pages("/reference")

Schema = dict[str, Any]


@router.get("")
def reference(ctx: SignedIn) -> Response:
    description = ctx.request.app.openapi()
    groups: dict[str, list[Schema]] = defaultdict(list)
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            tag = operation.get("tags", ["operation"])[0]
            groups[tag].append({"path": path, "method": method.upper(), **operation})
    schemas = description.get("components", {}).get("schemas", {})
    return ctx.page("reference", groups=groups, schemas=schemas, type_of=_type_of)


@router.get("/openapi.json")
def download_description(ctx: SignedIn) -> Response:
    text = json.dumps(ctx.request.app.openapi(), indent=2)
    return rendering.download(text.encode(), "application/json", "openapi.json")


def _type_of(schema: Schema) -> Markup:
    if "$ref" in schema:
        return Markup('<a href="#schema-{0}">{0}</a>').format(schema["$ref"].rpartition("/")[2])
    if "anyOf" in schema:
        return Markup(" or ").join(map(_type_of, schema["anyOf"]))
    if "enum" in schema:
        return Markup(", ").join(Markup("<code>{}</code>").format(value) for value in schema["enum"])
    if "items" in schema:
        return "list of " + _type_of(schema["items"])
    if isinstance(values := schema.get("additionalProperties"), dict):
        return "map of " + _type_of(values)
    return escape(schema.get("format") or schema.get("type", "any"))
