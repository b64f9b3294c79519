"""The stored form of a dossier of many sub-paths."""

import zlib

import pytest
from msgspec.structs import replace

from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said
from gateway.domain.path import PathSpan
from gateway.store import blocks, codec
from tests.benchmarks.sub_paths import own_route, own_train, sub_paths
from tests.domain.cases import CORE, CaseWorld


@pytest.fixture
def dossier():
    world = CaseWorld()
    world.send_all(sub_paths(2 * blocks.SIZE + 2, own_train))
    return world.dossier(CORE)


def test_blocks_are_read_alike_by_a_node_that_has_not_written_them(dossier, monkeypatch):
    stored, plain = codec.encode(dossier), codec.to_json(dossier)
    assert len(dossier.request.sub_paths) == 34
    assert codec.to_json(codec.decode(Dossier, stored)) == plain
    for each in (codec._SUB_PATHS, codec._HISTORY):
        monkeypatch.setattr(each, "_values", {})
    assert codec.to_json(codec.decode(Dossier, stored)) == plain
    assert codec.decode(Dossier, codec.pack(plain)) == dossier
    with pytest.raises(zlib.error):
        codec.unpack(stored)


def test_a_change_within_a_block_is_stored_and_leaves_the_earlier_form_alone(dossier):
    before, first = codec.encode(dossier), dossier.request.sub_paths[0]
    dossier.request.sub_paths[0] = replace(first, message=replace(first.message, texts=("Changed.",)))
    del dossier.history[3]
    assert codec.decode(Dossier, codec.encode(dossier)) == dossier
    assert codec.decode(Dossier, before).request.sub_paths[0] == first


def test_what_a_decision_does_to_a_route_in_a_block_reaches_no_other_reader(monkeypatch):
    world = CaseWorld()
    world.send_all(sub_paths(2 * blocks.SIZE + 2, own_route))
    dossier = world.dossier(CORE)
    stored, plain = codec.encode(dossier), codec.to_json(dossier)
    for each in (dossier, codec.decode(Dossier, stored)):
        route = each.routes[3]
        route.legs[1].cut(Said.CANCELLED, PathSpan.along(route.run))
        route.legs[0].failure = "No."
        route.uses.pop()
        assert codec.to_json(codec.decode(Dossier, stored)) == plain
        assert codec.decode(Dossier, changed := codec.encode(each)) == each
    for each in (codec._ROUTES, codec._OUTLINES):
        monkeypatch.setattr(each, "_values", {})
    assert (len(dossier.routes), codec.decode(Dossier, changed)) == (17, dossier)
