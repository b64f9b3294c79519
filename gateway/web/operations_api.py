"""The API of restrictions, disturbances and punctuality."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query
from fastapi.responses import Response, StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR
from gateway.domain.restrictions.restriction import Direction
from gateway.queries import punctuality
from gateway.queries.restriction_views import as_json
from gateway.web import auth
from gateway.web.api import AsFile, Year
from gateway.web.dependencies import CurrentGateway, DeskOperator, plain

router = APIRouter(prefix="/api", dependencies=[Depends(auth.operator)], tags=["restrictions and punctuality"])

Name = Annotated[str, Path(description="The restriction's id, or the Core of it if that is unique.")]


class Disturbance(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: str = Field(description="A place's code or name.")
    end: str = Field("", description="Leave it out for a disturbance at one place.")
    description: str = Field(min_length=1)
    until: datetime | None = Field(None, description="Without a zone it is local to the place.")
    direction: Direction = Direction.BOTH
    closure: bool = True
    im: str = Field("", description="Needed only if several IMs have a network in that country.")


@router.get("/restrictions")
def list_restrictions(
    gateway: CurrentGateway,
    year: Annotated[int | None, Query(ge=FIRST_YEAR, le=LAST_YEAR, description="The timetable year.")] = None,
    publication: Annotated[str, Query(description="Such as X-12. With `format` it needs `year`.")] = "",
    cancelled: Annotated[bool, Query(description="List the cancelled ones too.")] = False,
    format: AsFile = None,
) -> Response:
    """Each restriction with the dossiers and sections that it hits. Unless it is `placed`, that is unknown."""
    queries = gateway.operations.restrictions
    if format:
        return Response(queries.as_file(format, year, publication, cancelled=cancelled), media_type=format.media_type)
    views = queries.views(queries.listed(year, publication, cancelled=cancelled))
    return StreamingResponse(as_json(views), media_type="application/json")


@router.get("/restrictions/{name}")
def show_restriction(gateway: CurrentGateway, name: Name) -> dict[str, Any]:
    """With each of its `hits` and a free PaP that avoids it, and the booked `trains` of the next 72 hours."""
    return gateway.operations.restrictions.in_full(gateway.operations.restrictions.get(name))


@router.post("/disturbances")
def report_disturbance(gateway: CurrentGateway, operator: DeskOperator, body: Disturbance) -> dict[str, Any]:
    """It starts now. The applicants and the other IMs of its `trains` are told."""
    return gateway.operations.restrictions.in_full(
        gateway.operations.desk.report_disturbance(operator=operator.name, **dict(body))
    )


@router.post("/restrictions/{name}/end")
def end_restriction(gateway: CurrentGateway, operator: DeskOperator, name: Name) -> dict[str, Any]:
    """The line is free again from now on."""
    return gateway.operations.restrictions.in_full(gateway.operations.desk.end(name, operator.name))


@router.post("/restrictions/{name}/cancel")
def cancel_restriction(gateway: CurrentGateway, operator: DeskOperator, name: Name) -> dict[str, Any]:
    """The works will not take place."""
    return gateway.operations.restrictions.in_full(gateway.operations.desk.cancel(name, operator.name))


@router.get("/years/{year}/punctuality", response_model=None)
def show_punctuality(gateway: CurrentGateway, year: Year, format: AsFile = None) -> dict[str, Any] | Response:
    """At origin, destination and each border, with delay minutes by cause."""
    report = gateway.operations.running.punctuality(year)
    return Response(punctuality.as_file(report, format), media_type=format.media_type) if format else plain(report)
