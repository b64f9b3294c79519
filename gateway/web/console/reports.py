"""The path register and the indicators, on the page and as files."""

from fastapi.responses import Response

from gateway.queries import reports
from gateway.queries.reports import Format, Indicator, RegisterRow
from gateway.web.console import rendering
from gateway.web.console.choices import Leaf, Year, years
from gateway.web.console.context import Anyone
from gateway.web.console.routing import pages

router = pages("/register")


@router.get("")
def register(
    visit: Anyone, year: Year = None, applicant: str = "", page: int = 1, format: Format | None = None
) -> Response:
    year, choice = years(visit.gateway, year)
    rows = visit.gateway.reports.register(year, applicant)
    if format:
        name = "-".join(filter(None, ("register", str(year), applicant.strip())))
        return rendering.download(reports.as_file(RegisterRow, rows, format), format.media_type, f"{name}.{format}")
    return visit.page("register", year=year, years=choice, applicant=applicant.strip(), leaf=Leaf(rows, page, 50))


@router.get("/indicators")
def indicators(visit: Anyone, year: Year = None, format: Format | None = None) -> Response:
    year, choice = years(visit.gateway, year)
    rows = visit.gateway.reports.indicators(year)
    if format:
        name = f"indicators-{year}.{format}"
        return rendering.download(reports.as_file(Indicator, rows, format), format.media_type, name)
    return visit.page("indicators", year=year, years=choice, rows=rows)
