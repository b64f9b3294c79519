import json
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from gateway.config import load
from gateway.domain.errors import GatewayError
from gateway.service.gateway import Gateway
from gateway.soap.envelope import MESSAGE_PATH
from gateway.web.server import running
from tests.cli.test_init import init
from tests.config.files import SAMPLE, SANDBOX, loaded
from tests.soap.wire import ACK, endpoint, wrapped
from tests.web.served import on_free_port, outcome, post


def acknowledge_slowly(handler):
    time.sleep(0.7)
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(ACK), ACK))


def test_the_starter_settings_serve_log_no_secret_and_drain_on_sigterm(tmp_path):
    config = init(tmp_path)
    with endpoint(acknowledge_slowly) as partners:
        config.write_text(on_free_port(config.read_text("utf-8"), partners.url), "utf-8")
        token = load(config).pcs.token.get_secret_value()
        command = [sys.executable, "-m", "gateway", "serve", "--config", config]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                events = (json.loads(line)["event"] for line in process.stderr)
                server = SimpleNamespace(url=next(e for e in events if e.startswith("Serving")).split()[2])
                assert post(server, wrapped(), token + "x", f"{MESSAGE_PATH}?token={token}").status == 401
                assert outcome(post(server, wrapped(), token)) == (200, "ACK")
                deadline = time.monotonic() + 20
                while not partners.seen and time.monotonic() < deadline:
                    time.sleep(0.01)
            finally:
                process.terminate()
            log = process.stderr.read()
    assert process.returncode == 0
    assert [json.loads(line)["event"] for line in log.splitlines()][-1] == "Stopped"
    assert token not in log
    with Gateway(load(config)) as gateway:
        assert gateway.idle(), "The receipt that was on its way must be recorded as delivered."


def test_a_refused_start_makes_no_database(tmp_path):
    settings = loaded(tmp_path, SAMPLE.replace(SANDBOX, "").replace(":8080", ":0"))
    with pytest.raises(GatewayError, match="example token"), running(settings):
        pass
    assert not (tmp_path / "gateway.db").exists()


def test_a_port_in_use_is_named_with_its_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = loaded(tmp_path, SAMPLE.replace("8080", str(taken.getsockname()[1])))
        with pytest.raises(GatewayError, match=r"gateway.toml:3: cannot listen .* in use"), running(settings):
            pass
