"""The messages that ask for a run: one, one for each sub-path, or as an interface has them."""

import uuid
from base64 import b32encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from hashlib import sha256
from typing import Self

from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.config import Settings
from gateway.domain.acts import PCS_COMPANY, Act, Contact, Identifier, Process, Step
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError, Refusal
from gateway.domain.path import Parameter, Path
from gateway.interfaces import INTERFACES
from gateway.interfaces.checks import violations
from gateway.interfaces.db_infrago import parameters, paths
from gateway.interfaces.db_infrago.interface import DbInfrago
from gateway.queries import offline
from gateway.sheets.notes import Note
from gateway.testkit.compose.run import sub_paths
from gateway.testkit.messages.message import Message

_DB = parameters.OWN.company
# DB refuses a request without these. They have the right form, and mean nothing.
_PLACEHOLDERS_FOR_DB = {
    "kzLaermschutz": "1",
    parameters.APPLICANT_NUMBER: "00000",
    parameters.RU_NUMBER: "00000",
    "zggHauptnummer": "44",
    "zggUnternummer": "1",
    "zggKurzbez": "KT",
}
_FREIGHT_PATH_FOR_DB = {parameters.PRODUCT: "TRA", "verkehrsArtKunde": "SGV"}
_NO_TRAIN_NUMBER, _NO_PHONE = "99999", "+00 0"


@dataclass(frozen=True, kw_only=True)
class Order:
    """What a request says besides its run. Without a `core`, the same run always gets the same one."""

    sender: str
    recipient: str
    sent_at: datetime
    contact: Contact
    core: str = ""
    process: Process | None = None
    pre_accepted: bool = False
    parameters: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Link:
    """How the messages travel: on which interface, in which schema and zone, and with which default parameters."""

    interface: str
    dialect: taf.Dialect
    times: tzinfo | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, interface: str, settings: Settings | None, dialect: taf.Dialect | None) -> Self:
        if interface == DbInfrago.name:
            own = [each.parameters for each in (settings.partners if settings else ()) if each.company == _DB]
            return cls(interface, dialect or taf.Dialect.SECTOR_3_5, None, own[0] if own else {})
        if not settings:
            return cls(interface, dialect or taf.Dialect.SECTOR_3_5)
        return cls(interface, dialect or settings.pcs.dialect, settings.pcs.times)


def messages(
    run: Path, order: Order, link: Link, corridor: Corridor, notes: list[Note], *, by_sub_path: bool = False
) -> list[bytes]:
    request = _whole(run, order, corridor)
    if link.interface == DbInfrago.name:
        acts = _for_db(request, link.parameters, corridor, notes)
    elif by_sub_path or INTERFACES[link.interface].conventions.by_sub_path:
        acts = in_sub_paths(request, corridor)
    else:
        acts = [request]
    return [_written(act, link, corridor, notes) for act in acts]


def _whole(run: Path, order: Order, corridor: Corridor) -> Act:
    """Raises if the corridor would not know its IMs or PaPs."""
    applicant, year = run.origin.applicant, _year(run.days, corridor)
    content = repr((run.locations, run.days.to_text()))
    core = order.core.ljust(12, "-") if order.core else b32encode(sha256(content.encode()).digest())[:12].decode()
    owners = (("TR", applicant, "00"), ("RO", applicant, "01"), ("PR", applicant, "01"), ("CR", PCS_COMPANY, "00"))
    act = Act(
        step=Step.REQUEST,
        sender=order.sender,
        recipient=order.recipient,
        sent_at=order.sent_at,
        ids=tuple(Identifier(type, company, core, variant, year) for type, company, variant in owners),
        process=order.process,
        pre_accepted=order.pre_accepted,
        lead_ru=run.origin.ru,
        contact=order.contact,
        route=replace(run, locations=tuple(replace(at, train=None, pap="") for at in run.locations)),
        path=run,
        parameters=tuple(Parameter(*each) for each in order.parameters.items()),
    )
    if corridor.ims:
        offline.translate([act], corridor)
    return act


def _year(days: Days, corridor: Corridor) -> int:
    for year in (days.first.year, days.first.year + 1):
        own = corridor.calendar(year).days
        if days <= own:
            return year
        if days.first in own:
            break
    raise GatewayError(f"A request lies in one timetable year, and {year} ends on {own.last}. Compose two.")


def in_sub_paths(request: Act, corridor: Corridor) -> list[Act]:
    assert request.path
    acts = []
    for number, path in enumerate(sub_paths(request.path, corridor), 1):
        own = {"company": path.origin.applicant, "variant": f"{number:02}"}
        ids = tuple(replace(each, **own) if each.type == "PR" else each for each in request.ids)
        acts.append(replace(request, ids=ids, path=path))
    return acts


def _for_db(request: Act, defaults: Mapping[str, str], corridor: Corridor, notes: list[Note]) -> list[Act]:
    """The applicant's own orders for the stretches on DB's network. `defaults` are the partner's `parameters`."""
    acts = [act for act in in_sub_paths(request, corridor) if act.path and act.path.origin.im == _DB]
    if not acts:
        raise GatewayError(f"No stretch of this run has the IM {_DB}, so there is nothing to ask DB InfraGO for.")
    assert request.path
    assert request.contact
    stated = {each.name: each.value for each in request.parameters}
    known = _FREIGHT_PATH_FOR_DB | parameters.defaults_for(request.applicant, defaults) | stated
    number = request.path.origin.train_number
    lacking = [f"--parameter {name}" for name in _PLACEHOLDERS_FOR_DB if name not in known]
    lacking += ["--train-number"] * (not number) + ["--phone"] * (not request.contact.phone)
    if lacking:
        notes.append(Note(f"Placeholders stand for {', '.join(lacking)}. A real order needs yours.", warning=True))
    contact = replace(request.contact, phone=request.contact.phone or _NO_PHONE)
    values = _PLACEHOLDERS_FOR_DB | known
    return [_as_db_wants(replace(act, contact=contact), number or _NO_TRAIN_NUMBER, values) for act in acts]


def _as_db_wants(act: Act, number: str, values: Mapping[str, str]) -> Act:
    assert act.route
    assert act.path
    path, outline = act.path, paths.outline(act.route, act.path)
    applicant = path.origin.applicant
    act = replace(act, sender=applicant, on_behalf_of=applicant, recipient=_DB, parameters=())
    path = paths.on_network(act, path, outline, number, values)
    return replace(act, route=outline, path=path, parameters=parameters.of_message(act, values))


def _written(act: Act, link: Link, corridor: Corridor, notes: list[Note]) -> bytes:
    """The message, read back and checked as `validate` would, so that nothing invalid is handed out."""
    is_from_pcs, times = link.interface != DbInfrago.name, link.times
    result = taf.write(replace(act, identifier=str(uuid.uuid4())), link.dialect, pcs_link=is_from_pcs, times=times)
    root = safe_xml.parse(result.xml)
    faults = [f"{each.text} {each.remedy}" for each in violations(link.interface, root)]
    try:
        reading = taf.read(root, pcs_link=is_from_pcs, times=times, set_dates=corridor.set_dates)
        notes.extend(Note(each.text, warning=True) for each in reading.warnings)
    except Refusal as refusal:
        faults += [each.text for each in refusal.problems]
    if faults:
        raise GatewayError("\n  ".join(["This would be no valid request:", *dict.fromkeys(faults)]))
    notes.extend(Note(loss, warning=True) for loss in result.losses)
    return Message(root).pretty
