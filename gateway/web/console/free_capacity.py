"""Searching for free capacity, and exporting it as catalogue rows."""

from collections import defaultdict

from fastapi.responses import Response
from pydantic import ValidationError

from gateway.domain.catalogue import Product, Section
from gateway.domain.errors import GatewayError, Refusal
from gateway.queries.free_capacity import Purpose, Question
from gateway.queries.reports import Format
from gateway.web.catalogue_api import as_download
from gateway.web.console.choices import Year, years
from gateway.web.console.context import SignedIn
from gateway.web.console.rendering import words
from gateway.web.console.routing import pages

router = pages("/catalogue")


@router.get("/search")
def search(ctx: SignedIn) -> Response:
    stated = ctx.request.query_params
    asked = {name: value for name in Question.model_fields if (value := stated.get(name, "").strip())}
    if weekdays := "".join(stated.getlist("weekdays")):
        asked["weekdays"] = weekdays
    answer, fault = None, ""
    try:
        answer = ctx.gateway.free_capacity.search(Question.model_validate(asked)) if asked else None
    except ValidationError as error:
        fault = " ".join(f"{words(str(each['loc'][0]))}: {each['msg']}." for each in error.errors())
    except GatewayError as error:
        fault = str(error)
    places = ctx.gateway.free_capacity.places()
    return ctx.page("free_search", 400 if fault else 200, asked=asked, answer=answer, fault=fault, places=places)


@router.get("/export")
def export(
    ctx: SignedIn,
    year: Year = None,
    purpose: Purpose = Purpose.HAND_BACK,
    product: Product = Product.ANNUAL,
    im: str = "",
    format: Format | None = None,
) -> Response:
    free, (year, choice) = ctx.gateway.free_capacity, years(ctx.gateway, year)
    if format:
        name = "-".join(filter(None, (purpose, str(year), im)))
        return as_download(name, free.rows(year, purpose, im, product), format)
    by_im: dict[str, list[Section]] = defaultdict(list)
    refusal = ""
    try:
        for row in free.rows(year, purpose, "", product):
            by_im[row.im].append(row)
    except Refusal as error:
        refusal = str(error)
    groups = {"": [row for rows in by_im.values() for row in rows]} | dict(sorted(by_im.items())) if by_im else {}
    totals = {im: (len(rows), sum(len(row.days) for row in rows)) for im, rows in groups.items()}
    return ctx.page(
        "free_export", year=year, years=choice, purpose=purpose, product=product, totals=totals, refusal=refusal
    )
