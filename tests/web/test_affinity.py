import os
import sys
import threading
from contextlib import closing

import psutil
import pytest

from gateway.web.affinity import on_one_core, usable_cores
from tests.end_to_end.node import Node
from tests.service.rig import Peer, until
from tests.store.databases import new_url

pytestmark = pytest.mark.skipif(sys.platform != "linux" or len(usable_cores()) < 2, reason="needs Linux and two cores")


def test_a_node_keeps_to_one_core_and_leaves_its_workers_all(tmp_path):
    with closing(Peer()) as peer, Node(tmp_path, new_url("sqlite", tmp_path), peer.url) as node:
        until(lambda: len(os.sched_getaffinity(node.process.pid)) == 1)
        (first,) = node.worker_pids()
        assert os.sched_getaffinity(first) == usable_cores()
        # The replacement is the child of a process that has only one core by now.
        psutil.Process(first).kill()
        until(lambda: sum(each["event"] == "a worker is ready" for each in node.events()) == 2, 60)
        (second,) = set(node.worker_pids()) - {first}
        assert os.sched_getaffinity(second) == usable_cores()


def test_every_thread_gets_its_cores_back():
    cores, done = usable_cores(), threading.Event()
    thread = threading.Thread(target=done.wait, daemon=True)
    thread.start()
    with on_one_core():
        until(lambda: len(os.sched_getaffinity(thread.native_id)) == 1)
    assert usable_cores() == os.sched_getaffinity(thread.native_id) == cores
    done.set()
