"""The example corridor on free ports, and the command as a user runs it."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import urlopen

import pytest

from gateway.taf import Dialect
from tests.taf import official

EXAMPLE = official.FOLDER.parent / "example"
COMMAND = [sys.executable, "-m", "gateway"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def copied(source, folder):
    """Only the two ports differ."""
    if not source.is_dir():
        pytest.skip(f"the example is not at {source}")
    for file in source.iterdir():
        (folder / file.name).write_bytes(file.read_bytes())
    settings = folder / "gateway.toml"
    text = settings.read_text(encoding="utf-8")
    settings.write_text(text.replace(":8080", f":{free_port()}").replace(":9000", f":{free_port()}"), encoding="utf-8")
    return settings


@contextmanager
def running(*arguments, log):
    """It must end well when it is told to stop."""
    with log.open("wb") as output:
        process = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.terminate()
        status = process.wait(30)
    assert status == 0, log.read_text()


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def is_healthy(url):
    try:
        with urlopen(f"{url}/healthz", timeout=5) as response:
            return response.status == 200
    except OSError:
        return False


def assert_officially_valid(messages, dialect=Dialect.SECTOR_3_5):
    """Last in a test, because without the official schemas it skips what is left."""
    if not official.FOLDER.is_dir():
        pytest.skip("passed, but the official schemas are not at ../shared/schemas to validate the messages")
    for message in messages:
        official.assert_valid(message.xml, dialect)
