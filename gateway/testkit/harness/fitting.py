"""Makes a corridor in which a user's own messages can run: with their companies, year and PaPs."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise
from pathlib import Path

import tomli_w
from msgspec.structs import replace

from gateway.config import Settings, load
from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import Calendar
from gateway.domain.catalogue import Catalogue
from gateway.domain.path import DAY, HANDOVER_TYPES, Location, clock
from gateway.domain.path import Path as Run
from gateway.domain.timetable.uses import related_paps
from gateway.testkit.harness.corridors import SAMPLE, Table, portable
from gateway.testkit.messages.message import Message

_COLUMNS = "pap_id,im,from,to,km,departure,arrival,weekdays,valid_from,valid_to,kind,product,capacity"
_LIMITS = "max_length_m,max_weight_t"
# A PaP that is made from a request has no known length, so the length is estimated from its running time.
_KM_PER_HOUR = 60


@dataclass(frozen=True)
class Fitted:
    """`assumed` says what had to be made up."""

    settings: Settings
    assumed: list[str]


def fitted(messages: Sequence[Message], folder: Path, start: datetime | None = None) -> Fitted:
    """The sample corridor, extended and written to `folder`. Its clock starts at the earliest message."""
    sample = load(SAMPLE)
    table, catalogue = portable(sample), sample.load_corridor().catalogue
    requests = [message.act for message in messages if message.act and message.act.step is Step.REQUEST]
    ims = {at.im: at for act in requests for run in _runs(act) for at in run.locations if at.im}
    unnamed = (at for act in requests for run in _runs(act) for at in run.locations[:-1] if not at.im)
    countries = {country for partner in sample.partners for country in partner.countries}
    ims |= {f"99{at.country}": at for at in unnamed if at.country not in countries}
    first = next((act for act in requests if act.sender not in ims), None)
    if first and first.recipient not in (first.sender, *ims):
        table["company"], table["partners"][0]["company"] = first.recipient, first.sender
        table["partners"][1:] = [
            p for p in table["partners"][1:] if p["company"] not in (first.sender, first.recipient)
        ]
    known = {table["company"], *(partner["company"] for partner in table["partners"])}
    strangers = [company for company in ims if company not in known]
    table["partners"] += [_im(company, ims[company].country) for company in strangers]
    table["borders"] += _borders(requests, {frozenset(border.points) for border in sample.borders})
    times = [message.header.sent_at for message in messages if message.header.sent_at]
    table["sandbox"] = {"clock": start or min(times, default=table["sandbox"]["clock"])}
    by_country = {country: p["company"] for p in reversed(table["partners"]) for country in p.get("countries", ())}
    paps = _write_catalogue(folder / "catalogue.csv", requests, catalogue, by_country)
    table["catalogue"] = str(folder / "catalogue.csv")
    file = folder / "gateway.toml"
    file.write_text(tomli_w.dumps(table), encoding="utf-8")
    assumed = [f"IM {', '.join(strangers)} joins the sample corridor."] if strangers else []
    assumed += [f"PaP {', '.join(paps)} is taken to be published as requested."] if paps else []
    return Fitted(load(file), assumed)


def _runs(act: Act) -> list[Run]:
    return [run for run in (act.route, act.path) if run]


def _im(company: str, country: str) -> Table:
    url, token = f"http://127.0.0.1:9000/{company}", f"example-{company}"
    return {"company": company, "role": "im", "countries": [country], "url": url, "token": token}


def _is_border(one: Location, other: Location) -> bool:
    handovers = all(HANDOVER_TYPES.intersection(at.types) for at in (one, other))
    return handovers and one.country != other.country and one.departure is None and other.arrival is None


def _borders(requests: list[Act], known: set[frozenset[str]]) -> list[Table]:
    hops = (hop for act in requests for run in _runs(act) for hop in pairwise(run.locations))
    pairs = {frozenset((one.place, other.place)) for one, other in hops if _is_border(one, other)}
    return [{"points": points} for points in sorted(map(sorted, pairs - known))]


def _write_catalogue(file: Path, requests: list[Act], sample: Catalogue, ims: Mapping[str, str]) -> list[str]:
    """Gives the PaPs that are not the sample's. `ims` are by country."""
    rows: dict[tuple[object, ...], list[object]] = {}
    own: dict[str, None] = {}
    for act in requests:
        days = Calendar.of((act.dossier_identifier or act.ids[0]).year).days
        products = {Process.AD_HOC: ["reserve"], None: ["annual", "reserve"]}.get(act.process, ["annual"])
        made = list(_requested_sections(_with_related_pap(act, act.path, sample), sample, ims)) if act.path else []
        own |= dict.fromkeys(str(row[0]) for row in made)
        published = [
            [
                s.pap,
                s.im,
                s.start,
                s.end,
                s.metres / 1000,
                clock(s.departure),
                clock(s.arrival),
                s.max_length,
                s.max_weight,
            ]
            for s in sample
            if s.pap not in own
        ]
        for row in published + made:
            for product in products:
                offer = ["1234567", days.first, days.last, "fix" if row[5] else "slot", product, 1]
                rows.setdefault((row[0], row[2], days.first, product), [*row[:7], *offer, *row[7:]])
    with file.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows([f"{_COLUMNS},{_LIMITS}".split(","), *rows.values()])
    return list(own)


def _with_related_pap(act: Act, run: Run, sample: Catalogue) -> Run:
    """A PaP that only a related identifier names has no stated ends, so it is taken to cover the run."""
    pap = next((name for name in related_paps([act]) if name not in sample), "")
    if not pap or any(at.pap for at in run.locations):
        return run
    return replace(run, locations=tuple(replace(at, pap=pap) for at in run.locations))


def _requested_sections(run: Run, sample: Catalogue, ims: Mapping[str, str]) -> Iterator[list[object]]:
    """One section for each stretch of one IM on a PaP that the sample does not have."""
    hops = pairwise(run.locations)

    def stretch(hop: tuple[Location, Location]) -> tuple[str, str]:
        one, other = hop
        return (one.pap if other.pap and not _is_border(one, other) else ""), one.im or ims.get(one.country, "")

    for (pap, im), group in groupby(hops, stretch):
        own = list(group)
        if pap and pap not in sample:
            # A catalogue's section lasts less than a day.
            whole = own[0][0], own[-1][1]
            for start, end in [whole] if 0 < _seconds(*whole) < DAY else own:
                seconds = _seconds(start, end)
                times = [clock(start.left), clock(end.reached)] if seconds else ["", ""]
                km = round(max(seconds, 600) / 3600 * _KM_PER_HOUR, 1)
                yield [pap, im, start.place, end.place, km, *times, None, None]


def _seconds(start: Location, end: Location) -> int:
    return 0 if start.left is None or end.reached is None else end.reached - start.left
