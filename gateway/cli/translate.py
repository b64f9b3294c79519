"""`translate`: a message as JSON."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from gateway.cli.options import OptionalConfig
from gateway.cli.output import print_json
from gateway.config import load
from gateway.domain.acts import Act
from gateway.domain.corridor import Corridor
from gateway.domain.errors import GatewayError
from gateway.domain.restrictions import classes
from gateway.domain.restrictions.classes import OVERVIEWS, Overview
from gateway.domain.restrictions.restriction import Restriction
from gateway.queries import files, offline, views
from gateway.queries.view_types import RunningDays
from gateway.taf.operations.reader import Content, Operational


def translate(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A message, or the parts of one request.")],
    config: OptionalConfig = None,
) -> None:
    """Write the dossier of a request as JSON. Any other message is written as the act that it is."""
    settings = load(config) if config else None
    corridor = settings.load_corridor() if settings else offline.WITHOUT_SETTINGS
    if len(paths) == 1 and isinstance(read := files.read_with(files.read_any, paths[0], settings), Operational):
        overviews = settings.restrictions.publications if settings else OVERVIEWS
        print_json({"step": read.kind, **_of_content(read.content, corridor, overviews)})
        return
    acts = [files.read_file(path, settings).act for path in paths]
    if all(act.step in offline.REQUESTS for act in acts):
        dossier, missing = offline.translate(acts, corridor)
        view = msgspec.to_builtins(views.dossier_view(dossier, corridor))
        print_json({"step": acts[0].step, **view, "missing": missing or None})
    elif len(acts) == 1:
        print_json(_of_act(acts[0], corridor))
    else:
        raise GatewayError("Several files must all be parts of one request. To merge offers, use `check`.")


def _of_content(content: Content, corridor: Corridor, overviews: Sequence[Overview]) -> dict[str, object]:
    if isinstance(content, list):
        return {"results": [each._asdict() for each in content]}
    fields = msgspec.structs.asdict(content)
    if isinstance(content, Restriction):
        schedule = content.schedule
        fields["schedule"] = {
            "begins": schedule.begins,
            "ends": schedule.ends,
            "periodic": schedule.shift is not None,
            "words": content.when,
        }
        fields |= {
            "where": content.where(corridor),
            "class": classes.impact(content),
            "publications": classes.publications(content, overviews),
        }
    return fields


def _of_act(act: Act, corridor: Corridor) -> dict[str, object]:
    return {
        "step": act.step,
        "id": str(act.dossier_identifier or "") or None,
        "sender": act.sender,
        "recipient": act.recipient,
        "sent_at": act.sent_at,
        "identifiers": {each.type: str(each) for each in act.ids},
        "related": [str(each.identifier) for each in act.related],
        "offset_to_reference": act.path and act.path.offset,
        "timetable": act.path and views.timetable(act.path, corridor),
        "sections": [
            {"origin": each.start.label, "destination": each.end.label, "days": RunningDays.of(each.days)}
            for each in act.sections
        ],
        "texts": act.texts,
        "problems": act.problems,
        "answers": act.answers,
    }
