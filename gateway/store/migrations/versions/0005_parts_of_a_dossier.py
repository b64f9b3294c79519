"""A dossier is stored in parts, one of which says what PCS holds: its phase, its paths and its lights.

It works on the stored JSON alone, so that it does the same whatever later becomes of the domain's classes.
"""

import json
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from hashlib import blake2b
from itertools import pairwise
from typing import Any

import sqlalchemy as sa
from alembic import op
from msgspec import msgpack

from gateway.domain.days import Days
from gateway.domain.spans import FAR, Span
from gateway.store.compression import pack, unpack

revision = "0005"
down_revision = "0004"

Json = dict[str, Any]
_RECORDS = sa.table("records", sa.column("dossier", sa.Text), sa.column("body", sa.LargeBinary))
_IN_BLOCKS = b"\0"
_ARRIVALS, _DEPARTURES = (
    ("ALA", "ART", "ELA", "LLA", "ERT", "LRT", "PLA", ""),
    ("ALD", "ART", "ELD", "LLD", "ERT", "LRT", "PLD", ""),
)
_OFFERS = ("draft_offer", "final_offer")


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


# Each part, with the old and the new name of its fields.
_PARTS = {
    "request": {"request": "lead"}
    | _same("sub_paths outlines pending pending_since rest_asked_for begun last_word former_applicant adapting"),
    "capacity": _same("bookings holder award exceptions at_deadline"),
    "nomination": {
        "named_ru": "for_all",
        "named_rus": "by_applicant",
        "ru_asked_for": "asked_for",
        "cancelled_without_ru": "cancelled_without",
    },
    "ims": {"told": "findings_sent", "answered_offers": "offers_answered"} | _same("bookings_asked_for"),
}


def upgrade() -> None:
    connection, last = op.get_bind(), ""
    clock = connection.scalar(sa.text("SELECT value FROM facts WHERE name = 'clock'"))
    now = datetime.fromisoformat(clock) if clock else datetime.now(UTC)
    page = sa.select(_RECORDS).order_by(_RECORDS.c.dossier).limit(200)
    while rows := connection.execute(page.where(_RECORDS.c.dossier > last)).all():
        for id, body in rows:
            connection.execute(_RECORDS.update().where(_RECORDS.c.dossier == id).values(body=_body(bytes(body), now)))
        last = rows[-1].dossier
    # The next start then computes every open dossier's deadlines again, with the end of the observations.
    connection.execute(sa.text("DELETE FROM facts WHERE name = 'dates'"))


def _body(stored: bytes, now: datetime) -> bytes:
    """A large dossier has its earlier sub-paths and history in blocks, which stay as they are."""
    if stored[:1] == _IN_BLOCKS:
        rest, *blocks = msgpack.decode(stored[1:])
        return _IN_BLOCKS + msgpack.encode((_body(rest, now), *blocks, [], []))
    return pack(
        json.dumps(upgraded(json.loads(unpack(stored)), now), ensure_ascii=False, separators=(",", ":")).encode()
    )


def upgraded(dossier: Json, now: datetime) -> Json:
    """Return a dossier of format 0004 in this format."""
    for route in dossier.get("routes", ()):
        _route(route)
    dossier["pcs"] = _pcs(dossier, now)
    for part, names in _PARTS.items():
        dossier[part] = {new: dossier.pop(old) for old, new in names.items() if old in dossier}
    dossier["seen_fingerprints"] = dossier.pop("heard", [])
    for route in dossier.get("routes", ()):
        for key in ("asked", "untold", "restored"):
            route.pop(key, None)
    if dossier.get("routes"):
        # The links of a whole request were looked at in the decision that made or changed it.
        dossier["request"]["revision"] = 1
        is_open = dossier["state"] not in ("withdrawn", "rejected", "declined", "lapsed", "cancelled")
        dossier["linking"] = dossier.get("linking", {}) | {"revision": int(is_open)}
    dossier.get("linking", {}).pop("seen", None)
    return dossier


def _span(each: Json) -> Span:
    return Span(each.get("start", 0), each.get("end", FAR), Days.from_text(each["days"]))


def _over(each: Json, span: Span, **more: Any) -> Json:
    return each | {"start": span.start, "end": span.end, "days": span.days.to_text()} | more


# What the IMs have said.


def _route(route: Json) -> None:
    route["statements"] = [_act(each, 0) for each in route.get("statements", ())]
    for number, leg in enumerate(route.get("legs", ())):
        leg["number"] = number
        leg["statements"] = [
            *(_offer(each, number) for each in leg.pop("offers", ())),
            *(_cut(each, number) for each in leg.pop("cuts", ())),
            *(_act(each, number) for each in leg.get("statements", ())),
        ]
        if "booked" in leg:
            leg["booked"] = [_offer(each, number) for each in leg["booked"]]
    for change in route.get("changes", ()):
        for part in change["parts"]:
            part["offers"] = [_offer(each, part["leg"]) for each in part.get("offers", ())]
        for holder, key in (
            *((each, "paths") for each in change.get("publications", ())),
            (change, "past"),
            (change, "lapsed"),
        ):
            holder[key] = [_over(each, _span(each), change=change["number"]) for each in holder.get(key, ())]


def _offer(offer: Json, leg: int) -> Json:
    path, at = offer.pop("path"), offer.get("message", {}).get("sent_at")
    start, end = (path["locations"][n].get("position", 0) for n in (0, -1))
    known = {"said": offer.pop("stage"), "leg": leg, "at": at, "stops": path["locations"]}
    return offer | {"start": start, "end": end, "days": path["days"]} | known


def _cut(cut: Json, leg: int) -> Json:
    is_provisional, by_im = cut.pop("provisional", False), cut.pop("by_im", False)
    return cut | {"said": "suspended" if is_provisional else "taken_back" if by_im else "cancelled", "leg": leg}


def _act(statement: Json, leg: int) -> Json:
    return statement | {"said": statement["said"].replace("withdrawn", "retracted"), "leg": leg}


def _stated(leg: Json, *kinds: str) -> list[Json]:
    return [each for each in leg["statements"] if each["said"] in kinds]


# What PCS holds. Format 0004 knew what had been sent, and on which days PCS had yet to hear something.


def _pcs(dossier: Json, now: datetime) -> Json:
    offer, routes = dossier.get("publication", {}), dossier.get("routes", ())
    offer["paths"] = [_over(each, _span(each)) for each in offer.get("paths", ())]
    shown, lights, released = dossier.pop("shown", []), dossier.pop("lights", {}), dossier.pop("released", False)
    by_sub_path = bool(shown or lights or released) or any("sub_path" in each for each in offer["paths"])
    record: Json = {"writes": [], "offers": [], "error": offer.pop("error", "")}
    record["lights"] = {
        territory: {"step": step, "drafting": drafting == "True", "digest": digest}
        for territory, (step, drafting, digest) in ((name, light.split()) for name, light in lights.items())
    }
    if "allocated_at" in dossier:
        record |= {"phase": "active_timetable", "error": ""} if by_sub_path else {"error": ""}
        for route in routes:
            _after_allocation(record, route, offer, by_sub_path, dossier["history"])
        offer["paths"] *= offer.get("step") != "booked"
    elif "closed_at" in dossier:
        # The old release has said all that it would.
        record |= {"phase": "closed", "error": ""}
    else:
        if record["error"] and by_sub_path and _is_about_a_later_message(dossier, offer):
            # The old release had stopped the offer's time limit, and the upgrade must not let it lapse.
            record["error"], offer["answer_by"] = "", None
        record |= _phase(dossier, offer, bool(record["error"]), now) if shown or lights or released else {}
        is_locked = record.get("phase") in ("observations", "acceptance")
        paths = offer["paths"] if offer.get("step") in _OFFERS and (is_locked or not shown) else shown
        for path in (_over(each, _span(each)) for each in paths):
            own = [
                each
                for route in routes
                for each in _offered(route)
                if not each.get("at") or _moment(each["at"]) <= _moment(offer.get("at", each["at"]))
            ]
            record["writes"].append(path | {"hops": _hops(own, _span(path)) if is_locked else []})
    for change in (each for route in routes for each in route.get("changes", ())):
        del change["lapsed"]
    return record


def _moment(text: str) -> datetime:
    return datetime.fromisoformat(text)


def _is_about_a_later_message(dossier: Json, offer: Json) -> bool:
    """Whether an IM has acted between the offer and PCS's error. PCS has then refused a write into a locked dossier."""
    since = [each for each in dossier["history"] if _moment(each["at"]) > _moment(offer["at"])]
    errors = [n for n, each in enumerate(since) if each["text"].startswith("Error received")]
    return bool(errors) and any(each["by"] not in ("clock", since[errors[-1]]["by"]) for each in since[: errors[-1]])


def _phase(dossier: Json, offer: Json, is_refused: bool, now: datetime) -> Json:
    """The old release wrote into locked phases too, and PCS has taken none of that."""
    if offer.get("step") not in _OFFERS or (is_refused and offer["step"] == "draft_offer"):
        return {"phase": "path_elaboration"}
    since = [each for each in dossier["history"] if _moment(each["at"]) >= _moment(offer["at"])]
    if offer["step"] == "final_offer":
        before = "post_processing" if dossier["process"] == "annual" else "path_elaboration"
        is_back = any(
            "Adaptation asked for" in each["text"] or "The request has changed" in each["text"] for each in since
        )
        if is_refused or (is_back and dossier["state"] != "final_offered"):
            return {"phase": before}
        answers = {each["pa"]: each["accepts"] for each in offer.get("answers", ())}
        return {"phase": "acceptance", "moved_by": "0004", "moved_from": before, "answers": answers}
    # A day after X-4, by the usual pattern: 116 days after the second Monday of April.
    eighth = date(offer["paths"][0]["pa"]["year"] - 1, 4, 8)
    end = datetime.combine(eighth + timedelta(days=-eighth.weekday() % 7 + 118), time(), UTC)
    if now >= end and not any(
        each["by"] != "clock" and _moment(offer["at"]) < _moment(each["at"]) < end for each in since
    ):
        return {"phase": "post_processing"}
    # If the phase is over, what PCS lacks goes with the dossier's next step, and not because of the upgrade.
    dossier["reviewed"] = max(_moment(dossier["reviewed"]), min(now, end + timedelta(days=7))).isoformat()
    return {"phase": "observations"}


def _after_allocation(record: Json, route: Json, offer: Json, by_sub_path: bool, history: list[Json]) -> None:
    changes, legs, untold = route.get("changes", ()), route["legs"], Days.from_text(route.get("untold", ""))
    days = Days.union([Days.from_text(route["run"]["days"]), *(_span(each["span"]).days for each in changes)])
    is_told = offer.get("step") == "booked"
    known = _offered(route, booked=is_told)
    # A booking that has come while an accepted change held its days up is still to be told.
    waiting = [_moment(each["since"]["accepted"]) for each in changes if "accepted" in each["days"]]
    known = [
        each
        for each in known
        if not (waiting and _span(each).days <= untold and each.get("at") and _moment(each["at"]) > min(waiting))
    ]

    def with_hops(path: Json, change: Json | None) -> Json:
        if not change:
            return path | {"hops": _hops(known, _span(path))}
        offers = [each | {"run": route["run"]} for part in change["parts"] for each in part["offers"]]
        is_open = not {"accepted", "offered"}.isdisjoint(change["days"])
        holes = [_span(each) for each in offers if is_open]
        hops = [hop for span in _span(path).without(holes) for hop in _hops(known, span)] + _hops(offers, _span(path))
        return path | {"hops": hops if path["digest"] else [], "change": change["number"]}

    settled, accepted = list[Json](), list[Json]()
    for path in (_over(each, span) for each in reversed(offer["paths"]) if (span := _span(each) & Span(0, FAR, days))):
        change = next((c for c in changes if any(each["pa"] == path["pa"] for each in c["past"])), None)
        early = _span(path).days & Days.from_text(change["days"].get("accepted", "") if change else "")
        if not by_sub_path and not path["digest"]:
            record["offers"].insert(0, path)
            continue
        path = with_hops(path, change if by_sub_path else None)
        stale = _span(path).days & untold if is_told else _span(path).days
        for some, held, into in (
            (stale - early, "offered", settled),
            (_span(path).days - stale - early, "booked", settled),
            (early, "offered", accepted),
        ):
            into += [_over(path, _span(path).on(some), held=held)] * bool(some)
    cuts = [_stated(leg, "suspended") for leg in legs], [_stated(leg, "cancelled", "taken_back") for leg in legs]
    running = [
        rest
        for leg, *own in zip(legs, *cuts, strict=True)
        for each in leg.get("booked", [leg])
        for rest in _span(each).without(_span(cut) for some in own for cut in some)
    ]
    came = {each["message"]: each["at"] for each in history if "message" in each}
    ended = [
        (rest, held, came.get(cut.get("message", {}).get("identifier"), cut.get("at")))
        for held, own in zip(("suspended", "gone"), cuts, strict=True)
        for some in own
        for cut in some
        for rest in _span(cut).without(running)
    ]
    ended += ((_span(each), "gone", None) for each in route.get("restored", ()))
    # PCS has been told at once of what it had accepted and what does not run, whatever the reason.
    ended[:0] = ((rest, "gone", None) for leg in legs * by_sub_path for rest in _span(leg).on(days).without(running))

    def gone(path: Json, change: Json | None = None) -> Iterator[Json]:
        """An accepted change has replaced what had ended before under its offers."""
        own = [_span(each) for part in change["parts"] for each in part["offers"]] if change else []
        for span, held, at in ended:
            is_later = change and at and _moment(at) >= _moment(change["since"]["accepted"])
            for rest in (_span(path) & span).without(() if is_later else own):
                yield _over(path, rest, held=held, hops=[])

    record["writes"] += (*settled, *(each for path in settled for each in gone(path)))
    for path in accepted:
        change = next(c for c in changes if any(each["pa"] == path["pa"] for each in c["past"]))
        record["writes"] += (path, *gone(path, change))
    for change in changes if by_sub_path else ():
        on_offer = (path for each in change.get("publications", ()) for path in each["paths"])
        record["offers"] += (with_hops(path, change) for path in (*change["lapsed"], *on_offer))


def _offered(route: Json, booked: bool = False) -> list[Json]:
    """Return the legs' bookings or their firmest offers, and the fixed PaPs at their published times."""
    found: list[Json] = []
    for leg in route.get("legs", ()):
        own = _stated(leg, "final", "booked") or _stated(leg, "draft")
        found += leg["booked"] if booked and "booked" in leg else [*own, *_published(route, leg, own)]
    return [each | {"run": route["run"]} for each in found]


def _published(route: Json, leg: Json, offers: list[Json]) -> Iterator[Json]:
    for use in route.get("uses", ()) if leg["kind"] == "pap" and not offers else ():
        section, span = use["section"], _span(use) & _span(leg)
        if span and section.get("departure") is not None and section.get("arrival") is not None:
            stops = [route["run"]["locations"][n] | {"position": n} for n in range(use["start"], use["end"] + 1)]
            for n, key, qualifier in ((0, "departure", "ALD"), (-1, "arrival", "ALA")):
                stops[n]["timings"] = [{"qualifier": qualifier, "seconds": section[key] + use["shift"] * 86_400}]
            yield _over({"stops": stops}, span)


def _hops(paths: list[Json], span: Span) -> list[str]:
    """Return the digests of these paths' hops under a span, as `hop_digest` of this format makes them."""

    def first(at: Json, *qualifiers: str) -> int | None:
        times = at.get("timings", ())
        return next((each["seconds"] for code in qualifiers for each in times if each["qualifier"] == code), None)

    found: dict[str, None] = {}
    for path in (each for each in paths if _span(each).overlaps(span)):
        stated = None
        for start, end in pairwise(path["stops"]):
            stated, position = start.get("train", stated), start.get("position", 0)
            asked = [at["train"] for at in path["run"]["locations"][: int(position) + 1] if "train" in at]
            train = stated or next(reversed(asked), None)
            stops = [
                (at["place"], at.get("track", ""), at.get("train_number", ""), tuple(at.get("activities", ())))
                for at in (start, end)
            ]
            times = first(start, *_DEPARTURES, *_ARRIVALS), first(end, *_ARRIVALS, *_DEPARTURES)
            text = str((stops, *times, train and (train["length"], train["weight"], train["speed"])))
            if position < span.end and span.start < end.get("position", 0):
                found[blake2b(text.encode(), digest_size=6).hexdigest()] = None
    return list(found)
