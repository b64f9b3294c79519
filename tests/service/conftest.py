from contextlib import ExitStack, closing

import pytest

from gateway.service.gateway import Gateway
from tests.service.rig import Peer, settings_for
from tests.store.databases import new_url, url

__all__ = ["url"]


@pytest.fixture
def peer():
    with closing(Peer()) as server:
        yield server


@pytest.fixture
def open_gateway(tmp_path, peer):
    """Opens gateways whose partners are all played by `peer`. Without a URL they share one SQLite file."""
    shared = new_url("sqlite", tmp_path)
    with ExitStack() as opened:

        def open_one(database=shared, **changes):
            return opened.enter_context(Gateway(settings_for(database, peer.url, **changes)))

        yield open_one


@pytest.fixture
def gateway(open_gateway):
    """On SQLite, and not started: what it queues stays queued."""
    return open_gateway()


@pytest.fixture
def on_both(open_gateway, url):
    """On each kind of database, and not started."""
    return open_gateway(url)
