"""The path register and the indicators, on the page and as files."""

from fastapi.responses import Response

from gateway.queries import reports
from gateway.queries.register import RegisterRow
from gateway.queries.reports import Format, Indicator
from gateway.web.console import rendering
from gateway.web.console.choices import Pagination, Year, years
from gateway.web.console.context import SignedIn
from gateway.web.console.routing import pages

router = pages("/register")


@router.get("")
def register(
    ctx: SignedIn, year: Year = None, applicant: str = "", page: int = 1, format: Format | None = None
) -> Response:
    year, choice = years(ctx.gateway, year)
    rows = ctx.gateway.reports.register(year, applicant)
    if format:
        name = "-".join(filter(None, ("register", str(year), applicant.strip())))
        return rendering.download(reports.in_pieces(RegisterRow, rows, format), format.media_type, f"{name}.{format}")
    return ctx.page(
        "register", year=year, years=choice, applicant=applicant.strip(), pagination=Pagination(rows, page, 50)
    )


@router.get("/indicators")
def indicators(ctx: SignedIn, year: Year = None, format: Format | None = None) -> Response:
    year, choice = years(ctx.gateway, year)
    rows = ctx.gateway.reports.indicators(year)
    if format:
        name = f"indicators-{year}.{format}"
        return rendering.download(reports.as_file(Indicator, rows, format), format.media_type, name)
    return ctx.page("indicators", year=year, years=choice, rows=rows)
