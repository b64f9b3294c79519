"""Runs real servers from the system's packages on loopback. Their tests skip without them, except in CI."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest
from tenacity import Retrying, stop_after_delay, wait_fixed


def path_of(program):
    return shutil.which(program) or shutil.which(program, path="/usr/sbin")


def needs(program):
    return pytest.mark.skipif(not path_of(program) and not os.environ.get("CI"), reason=f"needs {program}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def listening(port, program, *arguments):
    with subprocess.Popen([path_of(program) or program, *arguments]) as process:
        try:
            connect = Retrying(stop=stop_after_delay(10), wait=wait_fixed(0.02))
            connect(socket.create_connection, ("127.0.0.1", port)).close()
            yield
        finally:
            process.terminate()


def nginx(folder, port, site):
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    main = f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {scratch} {site} }}"
    (folder / "nginx.conf").write_text(main)
    return listening(port, "nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf")
