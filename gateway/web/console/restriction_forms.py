"""The forms by which the desk enters restrictions and disturbances, and imports tables."""

from collections.abc import Callable
from urllib.parse import quote

from fastapi.responses import Response
from starlette.datastructures import UploadFile

from gateway.domain.errors import GatewayError
from gateway.domain.restrictions.restriction import Reason, Restriction
from gateway.service.operations.desk import Imported
from gateway.sheets import restrictions, running
from gateway.sheets.headings import Columns
from gateway.web.console.action_form import ActionForm, Input
from gateway.web.console.context import DeskOnly, PageContext
from gateway.web.console.routing import pages
from gateway.web.operations_api import Disturbance

router = pages("/restrictions")

_BOTH = ["GET", "POST"]
_PLACE = "A name from the location list, or a code such as FR27138."
_DIRECTIONS = {
    "both": "Both",
    "forward": "From the first place to the second",
    "backward": "From the second to the first",
}
_CLOSURE = {"yes": "The line is closed", "no": "Trains can pass, with limits"}


def _answer(ctx: PageContext, form: ActionForm, act: Callable[[dict[str, str]], Restriction], notice: str) -> Response:
    """After the action comes the restriction's page, which lists the trains."""
    done: list[Restriction] = []

    def acted(values: dict[str, str]) -> str:
        done.append(act(values))
        return notice

    response = form.answer(ctx, acted)
    return ctx.done(notice, _url(done[0].id)) if done else response


def _url(id: str) -> str:
    return f"/restrictions/{quote(id, safe='')}"


@router.api_route("/new", methods=_BOTH)
def enter(ctx: DeskOnly) -> Response:
    corridor = ctx.gateway.corridor
    inputs = [
        Input("im", "Infrastructure manager", options={each: corridor.im_name(each) for each in corridor.ims}),
        Input("id", "Identifier", "Up to 12 letters and digits. The identifier of an earlier one replaces that."),
        Input("from", "From", _PLACE),
        Input("to", "To", "Leave it empty for works at one place.", required=False),
        Input("direction", "Direction", options=_DIRECTIONS),
        Input("closure", "Effect", options=_CLOSURE),
        Input("first_day", "First day", kind="date"),
        Input("last_day", "Last day", kind="date"),
        Input("weekdays", "Repeated on", 'Such as "daily" or "Mon-Fri". Empty means without a break.', required=False),
        Input("from_time", "Starts at", "Local time, on the first day or on each day.", "time", required=False),
        Input("to_time", "Ends at", "On the last day, or after each day's work.", "time", required=False),
        Input("traffic_percent", "Traffic affected, in percent", kind="number", required=False),
        Input("reason", "Reason", options={each: each.capitalize() for each in Reason}, value=Reason.TRACK),
        Input("in_timetable", "The yearly timetable allows for it", options={"no": "No", "yes": "Yes"}),
        Input("description", "Description", kind="textarea", required=False),
    ]
    explanation = "The applicants of the trains that it hits are warned at once. It blocks nothing."
    form = ActionForm("Enter a restriction", "Planned works", explanation, "/restrictions", inputs, final=False)
    desk = ctx.gateway.operations.desk
    return _answer(ctx, form, lambda values: desk.enter_form(values, ctx.operator.name), "The restriction is entered.")


@router.api_route("/disturbance", methods=_BOTH)
def report_disturbance(ctx: DeskOnly) -> Response:
    corridor = ctx.gateway.corridor
    ims = {"": "That of the place's country"} | {each: corridor.im_name(each) for each in corridor.ims}
    inputs = [
        Input("start", "At or from", _PLACE),
        Input("end", "To", required=False),
        Input("direction", "Direction", options=_DIRECTIONS),
        Input("closure", "Effect", options=_CLOSURE),
        Input("until", "Expected end", "Local time. Leave it empty if nobody knows.", "datetime-local", required=False),
        Input("im", "Infrastructure manager", options=ims, required=False),
        Input("description", "What has happened", kind="textarea"),
    ]
    explanation = "The applicants and the other IMs of the booked trains of the next 72 hours are told at once."
    form = ActionForm("Report a disturbance", "It starts now", explanation, "/restrictions", inputs, final=False)

    def act(values: dict[str, str]) -> Restriction:
        stated = dict(Disturbance.model_validate(values))
        return ctx.gateway.operations.desk.report_disturbance(operator=ctx.operator.name, **stated)

    return _answer(ctx, form, act, "The disturbance is entered.")


@router.api_route("/{name}/end", methods=_BOTH)
def end(ctx: DeskOnly, name: str) -> Response:
    explanation = "The line is free from now on. Those who were warned of later days are told."
    form = ActionForm("End it now", name, explanation, _url(name), final=False)
    return _answer(ctx, form, lambda _: ctx.gateway.operations.desk.end(name, ctx.operator.name), "It has ended.")


@router.api_route("/{name}/cancel", methods=_BOTH)
def cancel(ctx: DeskOnly, name: str) -> Response:
    explanation = "Those who were warned are told. Its identifier cannot be used again."
    form = ActionForm("Cancel the restriction", name, explanation, _url(name))
    return _answer(ctx, form, lambda _: ctx.gateway.operations.desk.cancel(name, ctx.operator.name), "It is cancelled.")


@router.api_route("/import", methods=_BOTH)
def import_restrictions(ctx: DeskOnly) -> Response:
    take = ctx.gateway.operations.desk.import_table
    return _import(ctx, "Import restrictions", restrictions.COLUMNS, take, "/restrictions")


@router.api_route("/punctuality/import", methods=_BOTH)
def import_reports(ctx: DeskOnly) -> Response:
    take = ctx.gateway.operations.running.import_table
    return _import(ctx, "Import running reports", running.COLUMNS, take, "/restrictions/punctuality")


def _import(
    ctx: PageContext, title: str, columns: Columns, take: Callable[[bytes, str, str], Imported], back: str
) -> Response:
    faults: list[str] = []
    if ctx.request.method == "POST":
        upload = ctx.form.get("file")
        try:
            if not isinstance(upload, UploadFile) or not upload.filename:
                raise GatewayError("Choose a file first.")
            summary, notes = take(upload.file.read(), upload.filename, ctx.operator.name)
            return ctx.done(" ".join([summary, *notes]), back)
        except GatewayError as error:
            faults = str(error).splitlines()
    return ctx.page("table_import", 400 if faults else 200, title=title, columns=columns, faults=faults, back=back)
