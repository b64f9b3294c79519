"""`pcs-gateway compose`."""

import re
import sys
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.options import OptionalConfig
from gateway.cli.output import printable
from gateway.config import Settings, load
from gateway.domain.acts import PCS_COMPANY, Contact, Process
from gateway.domain.calendar import BRUSSELS, FIRST_YEAR, LAST_YEAR
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError
from gateway.domain.path import Location
from gateway.interfaces.checks import rules_of
from gateway.queries.offline import WITHOUT_SETTINGS
from gateway.sheets import cells
from gateway.sheets.notes import Note
from gateway.sheets.table import BadCell
from gateway.sheets.text import read_bytes
from gateway.sheets.timetable import read_timetable
from gateway.taf import Dialect
from gateway.taf.carried import tagged
from gateway.testkit.compose import published, requests
from gateway.testkit.compose.run import run_of
from gateway.testkit.compose.train import TrainData
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.partners.options import days_in

_TRAIN = TrainData()


def _of(panel: str) -> Callable[..., Any]:
    return lambda *names, **details: typer.Option(*names, rich_help_panel=panel, **details)


_pap, _train, _message = _of("From a PaP"), _of("Train"), _of("Message")


def compose(
    days: Annotated[str, typer.Option(metavar="FIRST..LAST", help="Dates at the start. Commas join several.")],
    applicant: Annotated[str, typer.Option(metavar="CODE", help="The applicant's company code.")],
    table: Annotated[
        Path | None, typer.Argument(help="CSV or .xlsx with the columns place, arrival, departure, im and pap.")
    ] = None,
    weekdays: Annotated[str, typer.Option(metavar="135", help="1 is Monday.")] = "1234567",
    config: OptionalConfig = None,
    sub_paths: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write one message for each sub-path into this new folder.")
    ] = None,
    interface: Annotated[str, typer.Option(metavar="NAME", help="Write for db-infrago, or as rne-pcs.")] = "generic",
    pap: Annotated[str, _pap(metavar="ID", help="Take the run from the catalogue, in place of a table.")] = "",
    start: Annotated[str, _pap("--from", metavar="PLACE", help="Join the PaP here.")] = "",
    end: Annotated[str, _pap("--to", metavar="PLACE", help="Leave the PaP here.")] = "",
    weight: Annotated[int, _train(min=1, max=99_999, metavar="TONNES", help="With the engine.")] = _TRAIN.weight,
    length: Annotated[int, _train(min=1, max=9_999, metavar="METRES", help="With the engine.")] = _TRAIN.length,
    speed: Annotated[int, _train(min=1, max=999, metavar="KM/H", help="The highest.")] = _TRAIN.speed,
    engine: Annotated[str, _train(metavar="NUMBER", help="Its European vehicle number.")] = _TRAIN.engine,
    brake_type: Annotated[int, _train(min=0, max=14, metavar="CODE", help="0 is G, 1 is P.")] = _TRAIN.brake_type,
    braking_ratio: Annotated[
        int, _train(min=1, max=999, metavar="PERCENT", help="Its braked weight, as a share of its weight.")
    ] = _TRAIN.braking_ratio,
    train_number: Annotated[str, _train(metavar="NUMBER", help="The OperationalTrainNumber.")] = "",
    ru: Annotated[str, _train(metavar="CODE", help="Who runs it. Default: the applicant.")] = "",
    train: Annotated[str, _message(metavar="CORE", help="The identifiers' Core. Default: made from the run.")] = "",
    process: Annotated[Process | None, _message(help="Default: unstated, so that the date decides.")] = None,
    pre_accepted: Annotated[bool, _message("--pre-accepted", help="Accept the offer in advance.")] = False,
    parameter: Annotated[list[str] | None, _message(metavar="NAME=VALUE", help="A NetworkSpecificParameter.")] = None,
    name: Annotated[str, _message(help="Of the contact.")] = "Path desk",
    email: Annotated[str, _message(help="Of the contact.")] = "desk@example.org",
    phone: Annotated[str, _message(help="Of the contact.")] = "",
    recipient: Annotated[str, _message(metavar="CODE", help="Default: the settings' company, or the sample's.")] = "",
    sent_at: Annotated[str, _message(metavar="TIME", help="Default: a sandbox's starting time, or now.")] = "",
    schema: Annotated[Dialect | None, _message(help="Default: that of PCS in the settings, or sector-3.5.")] = None,
) -> None:
    """Write a valid path request to standard output, from a timetable or from a PaP of the catalogue."""
    rules_of(interface)
    if bool(table) == bool(pap) or (table and (start or end)):
        raise GatewayError("Give either a table, or --pap with any --from and --to.")
    notes: list[Note] = []
    if pap and not config:
        notes.append(Note("Without --config, the PaP is looked for in the sample corridor."))
    settings = load(config or SAMPLE) if config or pap else None
    corridor = settings.load_corridor() if settings else WITHOUT_SETTINGS
    running = _days(days, weekdays)
    if table:
        stops, notes = read_timetable(read_bytes(table), str(table), settings.sheets.encoding if settings else None)
    else:
        ends = _read("--from", start, cells.place), _read("--to", end, cells.place)
        stops = published.stops_of(pap, *ends, running, process, corridor)

    data = TrainData(weight, length, speed, engine, brake_type, braking_ratio)
    number = _matching("--train-number", train_number, "[0-9A-Z]{1,8}", "up to 8 digits or capitals")
    first = Location(
        "",
        applicant=_read("--applicant", applicant or "?", cells.company),
        ru=_read("--ru", ru, cells.company),
        train=data.train(),
        train_number=number,
        carried=(tagged("OperationalTrainNumber", number),) if number else (),
    )
    order = requests.Order(
        sender=settings.pcs.company if settings else PCS_COMPANY,
        recipient=_read("--recipient", recipient, cells.company) or (settings or load(SAMPLE)).company,
        sent_at=_time(sent_at, settings if config else None),
        contact=Contact(
            _read("--name", name, cells.words),
            _read("--email", email, cells.words),
            phone=_read("--phone", phone, cells.words),
        ),
        core=_matching("--train", train.upper(), "[-*0-9A-Z]{1,12}", "up to 12 letters and digits"),
        process=process,
        pre_accepted=pre_accepted,
        parameters=_parameters(parameter or []),
    )
    run = run_of(stops, running, first, corridor, notes)
    link = requests.Link.of(interface, settings, schema)
    messages = requests.messages(run, order, link, corridor, notes, by_sub_path=bool(sub_paths))
    if defaults := [key for key, value in asdict(data).items() if value == getattr(_TRAIN, key)]:
        flags = ", ".join(f"--{key.replace('_', '-')} {getattr(data, key)}" for key in defaults)
        notes.append(Note(f"The train has the defaults {flags}."))
    _hand_out(messages, sub_paths)
    for note in dict.fromkeys(notes):
        print(f"{'Warning' if note.warning else 'Note'}: {printable(note.text)}", file=sys.stderr)


def _read(flag: str, text: str, read: Callable[[str], str]) -> str:
    try:
        return text and read(text)
    except BadCell as fault:
        raise GatewayError(f"{flag} {text!r} {fault}.") from None


def _matching(flag: str, text: str, pattern: str, form: str) -> str:
    if text and not re.fullmatch(pattern, text):
        raise GatewayError(f"{flag} {text!r} cannot be used. Write {form}.")
    return text


def _days(dates: str, weekdays: str) -> Days:
    period = days_in(dates)
    if not FIRST_YEAR <= period.first.year <= period.last.year < LAST_YEAR:
        raise GatewayError(f"--days {dates} is not between the years {FIRST_YEAR} and {LAST_YEAR - 1}.")
    chosen = period & Days.between(period.first, period.last, _read("--weekdays", weekdays, cells.weekdays))
    if not chosen:
        raise GatewayError(f"None of the days {dates} is on the weekdays {weekdays}.")
    return chosen


def _time(text: str, settings: Settings | None) -> datetime:
    if not text:
        sandbox = settings.sandbox.clock if settings and settings.sandbox else None
        return sandbox or datetime.now(BRUSSELS).replace(microsecond=0)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise GatewayError(f"--sent-at {text!r} is no time. Write it as 2027-03-01T09:00.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=BRUSSELS)


def _parameters(stated: list[str]) -> dict[str, str]:
    texts = (_read("--parameter", each, cells.words) or "=" for each in stated)
    pairs = [_matching("--parameter", text, "[^=]+=.+", "NAME=VALUE").split("=", 1) for text in texts]
    if len(values := dict(pairs)) < len(pairs):
        raise GatewayError("Each --parameter is named once.")
    return values


def _hand_out(messages: list[bytes], folder: Path | None) -> None:
    if not folder:
        if len(messages) > 1:
            raise GatewayError(f"This makes {len(messages)} messages. Name a folder for them with --sub-paths.")
        sys.stdout.flush()
        sys.stdout.buffer.write(messages[0])
        return
    # A message left over from a longer run would be sent with these.
    if folder.is_dir() and any(folder.glob("*.xml")):
        raise GatewayError(f"{folder} holds messages already. Name a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for number, message in enumerate(messages, 1):
        file = folder / f"{number:02}.xml"
        file.write_bytes(message)
        print(file)
