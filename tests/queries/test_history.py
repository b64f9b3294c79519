"""A history says who acted, and names places."""

import re

import pytest

from gateway.domain.acts import Process
from gateway.domain.model.dossier import Event
from gateway.queries.history import history_of
from tests.domain.world import RUN, World, edited, request, with_reserve


def test_places_that_no_message_names_get_their_names_from_the_list():
    world = World()
    world.send(request(run=edited(RUN, name="")))
    world.clock("alternatives")
    dossier = world.dossier()
    assert "from DE15686 to DE16746" in " ".join(event.text for event in dossier.history)
    said = " ".join(line.text for line in history_of(dossier, world.corridor))
    assert "from Köln Eifeltor to Mannheim Rbf" in said
    assert not re.search(r"\b[A-Z]{2}\d{5}\b", said)


def test_an_operators_words_and_a_sections_key_stay_as_they_are():
    world = World().relayed()
    dossier = world.dossier()
    at, key = dossier.received, "RFC04PAP0101/DE16746-DE19161 is held."
    dossier.history = [Event(at, "ann", "Asked about DE16746."), Event(at, "clock", key)]
    lines = history_of(dossier, world.corridor)
    assert [(line.actor, line.text) for line in lines] == [("ann", "Asked about DE16746."), ("The gateway", key)]


@pytest.mark.parametrize("process", [Process.ANNUAL, Process.AD_HOC])
def test_what_the_gateway_does_about_a_message_is_not_put_down_to_its_sender(process):
    world = World(rows=with_reserve).booked(process)
    lines = history_of(world.dossier(), world.corridor)

    def actors(start):
        return {line.actor for line in lines if line.text.startswith(start)}

    for start in ("PaP RFC04", "Relayed", "Published", "All applicants have accepted. Allocated"):
        assert actors(start) == {"The gateway"}, start
    assert actors("Request received") == {"PCS"}
    assert actors("Booked the feeder leg") == {"DB InfraGO"}
    assert {line.by for line in lines if line.text.startswith("Published the booking")} <= world.corridor.ims.keys()
