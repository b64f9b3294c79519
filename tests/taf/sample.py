"""The sample request, and ways to vary it."""

import pytest
from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import AffectedSection, Step
from gateway.domain.errors import Problem, Refusal
from gateway.resources import FIXTURES

FILE = FIXTURES / "corridor" / "request.xml"
TEXT = FILE.read_text(encoding="utf-8")
BITMAP = TEXT.partition("<t:BitmapDays>")[2].partition("<")[0]


def changed(*pairs, text=TEXT):
    """Each old text is followed by the one that replaces it everywhere."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return text


def reading(xml=TEXT, pcs_link=True, **options):
    return taf.read(safe_xml.parse(xml), pcs_link=pcs_link, **options)


def problems(xml, **options):
    with pytest.raises(Refusal) as refusal:
        reading(xml, **options)
    return refusal.value.problems


REQUEST = reading().act


def written(act, dialect=taf.Dialect.SECTOR_3_5, pcs_link=False, **options):
    return taf.write(act, dialect, pcs_link=pcs_link, **options).xml.decode()


def act_of(step, **fields):
    """An act of this step, with the parts that the domain gives it."""
    path = REQUEST.path
    act = replace(REQUEST, step=step, route=None, path=None, construction_start=None)
    name = taf.message_name(replace(act, path=path))
    if name == "PathRequestMessage":
        act = replace(REQUEST, step=step)
    elif name == "PathDetailsMessage":
        act = replace(act, path=path)
    elif step in (Step.CANCELLATION, Step.NOT_AVAILABLE):
        ends = [type(end)(end.place, end.name) for end in (path.origin, path.destination)]
        act = replace(act, sections=(AffectedSection(*ends, path.days),))
    elif step is Step.RECEIPT:
        act = replace(act, answers=replace(REQUEST.reference, version=""), contact=None, process=None, lead_ru="")
    elif step is Step.ERROR:
        problem = Problem(7101, "Use PCS.", "/PathRequestMessage/MessageHeader")
        act = replace(act, answers=REQUEST.reference, problems=(problem,), process=None, lead_ru="")
    return replace(act, **fields)


def with_stop(index, **fields):
    """The request, with one location of its path changed."""
    stops = list(REQUEST.path.locations)
    stops[index] = replace(stops[index], **fields)
    return replace(REQUEST, path=replace(REQUEST.path, locations=tuple(stops)))
