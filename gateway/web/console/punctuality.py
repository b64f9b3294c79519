"""Punctuality, with its charts."""

from collections import Counter

from fastapi.responses import Response

from gateway.queries import punctuality
from gateway.queries.punctuality import BorderView, Point
from gateway.queries.reports import Format
from gateway.web.console import rendering
from gateway.web.console.choices import Year
from gateway.web.console.context import SignedIn
from gateway.web.console.routing import pages

router = pages("/restrictions/punctuality")


@router.get("")
def show_punctuality(ctx: SignedIn, year: Year = None, format: Format | None = None) -> Response:
    running = ctx.gateway.operations.running
    running.match()
    years = running.years()
    report = running.punctuality(year or years[-1])
    if format:
        name = f"punctuality-{report.year}.{format}"
        return rendering.download(punctuality.as_file(report, format), format.media_type, name)
    points: list[tuple[str, Point | BorderView]] = [
        ("Origin", report.origin),
        *((each.name, each) for each in report.borders),
        ("Destination", report.destination),
    ]
    # By direction: each point's months.
    directions = {
        direction: [
            (name, months)
            for name, point in points
            if (months := {each.month: each for each in point.months if each.direction == direction})
        ]
        for direction, _ in Counter(each.direction for _, point in points for each in point.months).most_common()
    }
    return ctx.page(
        "punctuality",
        year=report.year,
        years=sorted({report.year, *years}),
        report=report,
        directions=directions,
        months=sorted({each.month for _, point in points for each in point.months}),
    )
