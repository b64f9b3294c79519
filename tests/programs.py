"""Runs real servers from the system's packages on loopback. Their tests skip without them, except in CI."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from tenacity import Retrying, stop_after_delay, wait_fixed


def path_of(program):
    """Debian keeps servers off a user's PATH."""
    elsewhere = ["/usr/sbin", *sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)]
    return shutil.which(program) or shutil.which(program, path=os.pathsep.join(elsewhere))


def _is_excused(program):
    return not path_of(program) and not os.environ.get("CI")


def needs(program):
    return pytest.mark.skipif(_is_excused(program), reason=f"needs {program}")


def require(program):
    """Like `needs`, for a test that is running."""
    if _is_excused(program):
        pytest.skip(f"needs {program}")
    assert path_of(program), f"{program} is not installed"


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
