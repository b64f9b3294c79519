"""A dossier has sub-paths and routes, each stop of an offer has a position, and each change has its own days.

It works on the stored JSON alone, so that it does the same whatever later becomes of the domain's classes.
"""

import json
import zlib
from collections.abc import Iterator
from hashlib import blake2b
from itertools import pairwise
from typing import Any

import sqlalchemy as sa
from alembic import op

from gateway.domain.days import Days

revision = "0002"
down_revision = "0001"

Json = dict[str, Any]
_RECORDS = sa.table("records", sa.column("dossier", sa.Text), sa.column("body", sa.LargeBinary))
_CLOSED = ("withdrawn", "rejected", "declined", "lapsed")


def upgrade() -> None:
    connection, last = op.get_bind(), ""
    page = sa.select(_RECORDS).order_by(_RECORDS.c.dossier).limit(200)
    while rows := connection.execute(page.where(_RECORDS.c.dossier > last)).all():
        for id, body in rows:
            new = json.dumps(_dossier(json.loads(zlib.decompress(body))), ensure_ascii=False, separators=(",", ":"))
            connection.execute(
                _RECORDS.update().where(_RECORDS.c.dossier == id).values(body=zlib.compress(new.encode(), 1))
            )
        last = rows[-1].dossier
    # The next start then computes every open dossier's deadlines again, with those for silent IMs.
    connection.execute(sa.text("DELETE FROM facts WHERE name = 'dates'"))


def _days(holder: Json, key: str = "days") -> Days:
    return Days.from_text(holder.get(key, ""))


def _span(start: float, end: float, days: Days) -> Json:
    return {"start": start, "end": end, "days": days.to_text()}


def _dossier(dossier: Json) -> Json:
    run, request, is_whole = dossier.pop("run"), dossier["request"], dossier["state"] != "incomplete"
    parts, changing = dossier.pop("parts", []), dossier.pop("changing", [])
    outlines = dossier["outlines"] = {}
    whole = [{**request, "path": run}]
    dossier["sub_paths"] = [_sub_path(each, outlines, _days(run), is_whole) for each in parts or whole]
    dossier["pending"] = [_sub_path(each, outlines, None, False) for each in changing if each not in parts]
    if dossier["pending"] or not is_whole:
        dossier["pending_since"] = dossier["reviewed" if is_whole else "received"]
    dossier["ru_asked_for" if is_whole else "rest_asked_for"] = dossier.pop("reminded", False)
    if dossier["pending"]:
        dossier["rest_asked_for"] = True
    if dossier["state"] not in _CLOSED:
        del dossier["last_word"]
    if "publication" in dossier:
        _answers(dossier["publication"])
    route = _route(dossier, run)
    # A request that was rejected for being incomplete has no legs.
    dossier["routes"] = [route] if is_whole and (route["legs"] or not parts) else []
    return dossier


def _sub_path(message: Json, outlines: Json, run_days: Days | None, is_whole: bool) -> Json:
    path = message["path"]
    stated: Json = message.get("route") or path
    outline = _on_reference(stated, stated.get("offset", 0))
    path = _on_reference(path, path.get("offset", (_days(path).first - (run_days or _days(outline)).first).days))
    if is_whole:
        outline["days"] = path["days"]
    indexes = _indexes(path["locations"], outline["locations"])
    if not any("train" in at for at in path["locations"]):
        trains = [at["train"] for at in outline["locations"][: (indexes[0] or 0) + 1] if "train" in at]
        path["locations"][0] |= {"train": trains[-1]} if trains else {}
    planned = {each["type"]: each for each in reversed(message.get("ids", []))}
    names = [_name(planned.get(type)) for type in ("TR", "RO")]
    places = [at["place"] for at in outline["locations"]]
    key = blake2b(repr((names, places, outline["days"])).encode(), digest_size=6).hexdigest()
    outlines[key] = outline
    ends = {name: index for name, index in (("first", indexes[0]), ("last", indexes[-1])) if index is not None}
    return {"message": {k: v for k, v in message.items() if k != "route"} | {"path": path}, "outline": key, **ends}


def _name(identifier: Json | None) -> str:
    return (
        "-".join(str(identifier[key]) for key in ("type", "company", "core", "variant", "year"))
        if identifier
        else "None"
    )


def _on_reference(path: Json, offset: int) -> Json:
    def later(at: Json) -> Json:
        timings = [{**each, "seconds": each["seconds"] + offset * 86_400} for each in at.get("timings", [])]
        return {**at, "timings": timings} if timings else dict(at)

    return {
        "locations": list(map(later, path["locations"])),
        "days": _days(path).shifted(-offset).to_text(),
        "offset": 0,
    }


def _indexes(stops: list[Json], known: list[Json], after: int = 0) -> list[int | None]:
    """Each stop is looked for from the one before."""
    places, found = [at["place"] for at in known], list[int | None]()
    for at in stops:
        found.append(index := places.index(at["place"], after) if at["place"] in places[after:] else None)
        after = after if index is None else index + 1
    return found


def _answers(publication: Json) -> None:
    publication["answers"] = [
        {"pa": pa, "applicant": applicant, "accepts": accepts, "at": publication["at"]}
        for pa, by_applicant in publication.get("answers", {}).items()
        for applicant, accepts in by_applicant.items()
    ]


def _route(dossier: Json, run: Json) -> Json:
    route: Json = {key: dossier.pop(key, []) for key in ("uses", "legs", "findings")}
    route |= {"run": run, "shares": list(_shares(dossier["sub_paths"], run)), "changes": [], "taken_back": []}
    if "proposal" in dossier:
        route["proposal"] = dossier.pop("proposal")
    start = dossier["request"].get("construction_start")
    route["construction_start"] = (_indexes([start], run["locations"])[0] or 0) if start else 0
    route["forwarded"] = not route["uses"] and any("pr" in leg for leg in route["legs"])
    for leg in route["legs"]:
        leg["cuts"], leg["offers"] = [], [_offer(each, leg, run) for each in leg.get("offers", [])]
        if leg.pop("impossible", False) and "allocated_at" not in dossier:
            message = {"type": "2003", "identifier": "", "sent_at": dossier["history"][-1]["at"]}
            path = _requested(leg, run, _days(leg))
            leg["offers"].append(
                {"stage": "impossible", "path": path, "message": message, "texts": [leg.pop("failure", "")]}
            )
    for finding in route["findings"]:
        found = _indexes(
            [{"place": place} for place in finding["places"]], run["locations"], max(finding["leg"] - 1, 0)
        )
        at = [index for index in found if index is not None] or [finding["leg"]]
        finding["stretch"] = at[0], at[-1]
    for cut in dossier.pop("cuts", []):
        _cut(route, cut, dossier["reviewed"])
    _changes(route, dossier.pop("change_offer", None))
    if dossier["state"] == "allocated":
        route["untold"] = run["days"]
    return route


def _shares(sub_paths: list[Json], run: Json) -> Iterator[Json]:
    reached, last = 0, len(run["locations"]) - 1
    ordered = sorted(
        enumerate(sub_paths),
        key=lambda each: _indexes(each[1]["message"]["path"]["locations"], run["locations"])[0] or 0,
    )
    for n, sub_path in ordered:
        found = [
            each
            for each in _indexes(sub_path["message"]["path"]["locations"], run["locations"], reached)
            if each is not None
        ]
        start, reached = (found[0], found[-1]) if found and len(sub_paths) > 1 else (reached, last)
        yield _span(start, reached, _days(run)) | {"sub_path": n}


def _requested(leg: Json, run: Json, days: Days) -> Json:
    stops = enumerate(run["locations"][leg["start"] : leg["end"] + 1], leg["start"])
    locations = [{**at, "position": n, "pap": leg.get("pap", "")} for n, at in stops]
    return {"locations": locations, "days": days.to_text(), "offset": 0}


def _offer(offer: Json, leg: Json, run: Json) -> Json:
    stops = offer["path"]["locations"]
    inner = enumerate(_indexes(stops[1:-1], run["locations"][: leg["end"]], leg["start"] + 1), 1)
    fixed = {0: leg["start"], **{n: index for n, index in inner if index is not None}, len(stops) - 1: leg["end"]}
    for (i, low), (j, high) in pairwise(fixed.items()):
        for n in range(i, j + 1):
            stops[n] |= {
                "position": high if n == j else low + (high - low) * (n - i) / (j - i),
                "pap": leg.get("pap", ""),
            }
    return offer


def _change(route: Json, kind: str, origin: str, parts: list[Json], states: dict[str, Days], since: str) -> Json:
    start, end = min(part["span"]["start"] for part in parts), max(part["span"]["end"] for part in parts)
    change = {
        "number": len(route["changes"]) + 1,
        "kind": kind,
        "origin": origin,
        "span": _span(start, end, Days.union(states.values())),
        "ends": _ends(route, start, end),
        "parts": parts,
        "days": {state: days.to_text() for state, days in states.items() if days},
        "since": dict.fromkeys(states, since),
        "written_at": since,
    }
    route["changes"].append(change)
    return change


def _ends(route: Json, start: int, end: int) -> list[str]:
    return [at.get("name") or at["place"] for at in (route["run"]["locations"][n] for n in (start, end))]


def _cut(route: Json, cut: Json, since: str) -> None:
    """It is not known whether an IM has confirmed a cancellation, so its confirmation or refusal may still come."""
    for n, leg in enumerate(route["legs"]):
        start, end, days = max(leg["start"], cut["start"]), min(leg["end"], cut["end"]), _days(leg) & _days(cut)
        if start < end and days:
            new = _span(start, end, days) | {"ends": _ends(route, start, end)}
            if cut.get("unavailable"):
                new["by_im"] = True
                _take_back(route, start, end, days)
            else:
                part = {"leg": n, "span": _span(start, end, days)}
                new["change"] = _change(route, "cancellation", "pcs", [part], {"unconfirmed": days}, since)["number"]
            leg["cuts"].append(new)


def _take_back(route: Json, start: int, end: int, days: Days) -> None:
    for use in route["uses"]:
        section, both = use["section"], days & _days(use)
        if use.get("standing") == "held" and use["start"] < end and start < use["end"] and both:
            key = f"{section['pap']}/{section['start']}-{section['end']}"
            terms = {"key": key, "pap": section["pap"], "shift": use["shift"], "capacity": section.get("capacity", 1)}
            route["taken_back"].append(_span(use["start"], use["end"], both) | terms)


def _changes(route: Json, on_offer: Json | None) -> None:
    """The legs that PCS has asked to modify were offered and answered together, so they are one change."""
    together: dict[bool, list[tuple[Json, Json]]] = {True: [], False: []}
    if on_offer:
        _answers(on_offer)
    for n, leg in enumerate(route["legs"]):
        if not (old := leg.pop("change", None)):
            continue
        gone = Days.union(_days(cut) for cut in leg["cuts"] if (cut["start"], cut["end"]) == (leg["start"], leg["end"]))
        days, taken_back = _days(old) - gone, _days(old, "unavailable") - gone
        offers = [_offer(each, leg, route["run"]) for each in old.get("offers", [])]
        part = {"leg": n, "span": _span(leg["start"], leg["end"], days), "offers": _latest(offers, days)}
        part["answered"] = days.to_text() if old.get("accepted") else ""
        if old["origin"] != "im":
            part["wanted"] = _requested(leg, route["run"], days)
        if old["origin"] == "pcs":
            together[old.get("accepted", False)].append((old, part))
        elif days:
            kind = "alteration" if old["origin"] == "im" else "modification"
            _open(route, kind, old, [part], on_offer)
        if taken_back:
            if old["origin"] != "im":
                waiting = {"leg": n, "span": _span(leg["start"], leg["end"], taken_back)}
                _change(route, "alteration", "im", [waiting], {"awaits_offer": taken_back}, old["since"])
            cut = {"ends": _ends(route, leg["start"], leg["end"]), "by_im": True, "provisional": True}
            leg["cuts"].append(_span(leg["start"], leg["end"], taken_back) | cut | {"change": len(route["changes"])})
            _take_back(route, leg["start"], leg["end"], taken_back)
    for alike in filter(None, together.values()):
        _open(route, "modification", alike[0][0], [part for _, part in alike], on_offer)


def _latest(offers: list[Json], days: Days) -> list[Json]:
    found = []
    for offer in reversed(offers):
        if own := _days(offer["path"]) & days:
            found.append({**offer, "path": {**offer["path"], "days": own.to_text()}})
            days -= own
    return found[::-1]


def _open(route: Json, kind: str, old: Json, parts: list[Json], on_offer: Json | None) -> None:
    days = Days.union(_days(part["span"]) for part in parts)
    if old.get("accepted") or old["origin"] == "national_tool":
        _change(
            route,
            kind,
            old["origin"],
            parts,
            {"accepted" if old.get("accepted") else "in_national_tool": days},
            old["since"],
        )
        return
    with_offer = Days.union(_days(offer["path"]) for part in parts for offer in part["offers"])
    paths = [
        {**path, "days": both.to_text()}
        for path in (on_offer or {}).get("paths", [])
        if (both := _days(path) & with_offer)
    ]
    offered = Days.union(map(_days, paths))
    change = _change(
        route, kind, old["origin"], parts, {"offered": offered, "awaits_offer": days - offered}, old["since"]
    )
    if on_offer and paths:
        change["publications"] = [{**on_offer, "paths": paths}]
