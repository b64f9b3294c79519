"""The operator's actions on a dossier, as forms made from the same models as the API's bodies."""

from fastapi.responses import Response
from pydantic.fields import FieldInfo

from gateway.domain.corridor import Corridor
from gateway.domain.errors import NotFound
from gateway.domain.model.dossier import Dossier
from gateway.queries.views import name_of
from gateway.service import actions
from gateway.web.console.action_form import ActionForm, Input
from gateway.web.console.context import DeskOnly
from gateway.web.console.rendering import dossier_url, words
from gateway.web.console.routing import pages

router = pages()

_LONGEST_LINE = 200


@router.api_route("/dossiers/{id}/actions/{name}", methods=["GET", "POST"])
def act_on_dossier(ctx: DeskOnly, id: str, name: str) -> Response:
    if name not in actions.ACTIONS:
        raise NotFound("There is no such action. A dossier's page lists those that apply to it.")
    gateway, kind = ctx.gateway, actions.ACTIONS[name]
    dossier, corridor = gateway.dossiers.find(id), gateway.corridor

    def act(values: dict[str, str]) -> str:
        gateway.dossier_actions.perform(dossier.id, kind.model_validate(values), ctx.operator.name)
        return f"Done: {kind.title[0].lower()}{kind.title[1:]}. It is in the history."

    run = dossier.runs[0]
    subject = f"{name_of(run.origin, corridor)} → {name_of(run.destination, corridor)} · {dossier.id}"
    inputs = [_input(name, field, dossier, corridor) for name, field in kind.model_fields.items()]
    form = ActionForm(kind.title, subject, kind.__doc__ or "", dossier_url(dossier.id), inputs, kind.final)
    return form.answer(ctx, act)


def _input(name: str, field: FieldInfo, dossier: Dossier, corridor: Corridor) -> Input:
    options = {}
    if field.annotation is bool:
        options = {"": "Choose", "true": "Yes", "false": "No"}
    elif name == "im":
        options = {"": "All of them"} | {leg.im: corridor.im_name(leg.im) for leg in dossier.legs}
    is_long = any((getattr(rule, "max_length", None) or 0) > _LONGEST_LINE for rule in field.metadata)
    kind = "textarea" if is_long else "text"
    return Input(name, words(name), field.description or "", kind, field.is_required(), options)
