"""Moving a sandbox's clock."""

from datetime import datetime

from fastapi.responses import Response
from pydantic import BaseModel

from gateway.domain.calendar import BRUSSELS, day_of
from gateway.domain.errors import NotFound
from gateway.web import api
from gateway.web.console.action_form import ActionForm, Input
from gateway.web.console.attention import milestones
from gateway.web.console.choices import year_in_preparation
from gateway.web.console.context import DeskOnly
from gateway.web.console.routing import pages

router = pages()


class _Move(BaseModel):
    to: datetime


@router.api_route("/clock", methods=["GET", "POST"])
def move_clock(ctx: DeskOnly) -> Response:
    gateway = ctx.gateway
    if not gateway.settings.sandbox:
        raise NotFound("This gateway follows real time. Only a sandbox has a clock to move.")
    today = day_of(gateway.now())
    first = year_in_preparation(today)
    coming = next(
        step for year in (first, first + 1) for step in milestones(gateway.corridor, year) if step.day > today
    )

    def act(values: dict[str, str]) -> str:
        api.move_clock(gateway, ctx.operator, api.Clock(now=_Move.model_validate(values).to))
        return f"The clock now stands at {gateway.now().astimezone(BRUSSELS):%Y-%m-%d %H:%M}."

    hint = f"In Brussels. Next on the timeline: {coming.words}, {coming.day}."
    to = Input("to", "Date and time", hint, "datetime-local", value=f"{coming.day}T09:00")
    explanation = "Everything that falls due on the way is run, in order. The clock never goes back."
    return ActionForm("Move the clock", "Sandbox", explanation, "/", [to]).answer(ctx, act)
