"""A reader of the manual, in a folder with the sample corridor. Its ports are free ones, and its paths stay inside."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from typer.testing import CliRunner

from gateway.cli import application
from gateway.testkit.harness.corridors import SAMPLE
from tests.manual.blocks import ROOT
from tests.programs import free_port

_RUNS_UNTIL_STOPPED = re.compile(r"(serve|simulate|demo --serve)\b")
ENVIRONMENT = {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1"}


class Reader(ExitStack):
    """The working directory must be `folder`. What it has started ends with it."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.words, self._ports = folder, {}, defaultdict(free_port)
        shutil.copytree(SAMPLE.parent, folder, dirs_exist_ok=True)
        self.move_ports()

    def on_free_ports(self, text):
        def moved(found):
            port = int(found[1])
            return f"127.0.0.1:{port if port in self._ports.values() else self._ports[port]}"

        return re.sub(r"(?:127\.0\.0\.1|localhost|0\.0\.0\.0):(\d+)", moved, text)

    def move_ports(self):
        for file in self.folder.rglob("*.toml"):
            file.write_text(self.on_free_ports(file.read_text("utf-8")), "utf-8")

    def run(self, line):
        """Gives the exit status and the output."""
        assert not re.search(r"://(?!127\.0\.0\.1|localhost)", line), "An example may call only loopback."
        self.move_ports()
        line = self.on_free_ports(line).replace("curl ", "curl --fail --noproxy '*' ")
        for placeholder, value in self.words.items():
            line = re.sub(rf"(?<!\S){placeholder}(?!\S)", value, line)
        program, *arguments = shlex.split(line)
        if Path(program).name != "pcs-gateway":
            done = subprocess.run(["bash", "-eo", "pipefail", "-c", line], capture_output=True, text=True)
            return done.returncode, done.stdout + done.stderr
        arguments = [self._inside(each) if each.startswith("/") else each for each in arguments]
        if _RUNS_UNTIL_STOPPED.match(" ".join(arguments)):
            return self._start(arguments)
        arguments, file = (arguments[:-2], arguments[-1]) if arguments[-2:-1] == [">"] else (arguments, None)
        outcome = CliRunner().invoke(application(arguments[0]), arguments, catch_exceptions=False)
        if file:
            Path(file).write_bytes(outcome.stdout_bytes)
        return outcome.exit_code, outcome.stderr if file else outcome.output

    def sees(self, shown, output):
        """Whether the output is what the page shows. An ellipsis stands for anything, and blanks may end a line."""
        shown, output = (re.sub(r"(?m) +$", "", text).rstrip() for text in (self.on_free_ports(shown), output))
        return re.fullmatch(".*".join(map(re.escape, shown.split("…"))), output, re.DOTALL)

    def _inside(self, path):
        inside = self.folder / path[1:]
        inside.parent.mkdir(parents=True, exist_ok=True)
        return str(inside)

    def _start(self, arguments):
        """It has started when it names its address. Unless the line ends in &, it is stopped there."""
        stays = arguments[-1] == "&"
        command = [sys.executable, "-m", "gateway", *arguments[: -1 if stays else None]]
        with ExitStack() as stack:
            process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ | ENVIRONMENT
            )
            stack.callback(process.communicate)
            stack.callback(process.terminate)
            said = ""
            for line in process.stdout:
                said += line
                if re.search(r"https?://127", line) and not line.startswith("Error"):
                    if stays:
                        self.enter_context(stack.pop_all())
                    return 0, said
            return process.wait() or 1, said
