"""The tutorial and the guides work from top to bottom, in one folder, and print what they show."""

import re
import time
from pathlib import Path

import pytest

from tests.manual.blocks import BLOCKS
from tests.manual.reader import Reader
from tests.manual.walkthroughs import WALKTHROUGHS

_INSTALLS = re.compile(r"python3 -m venv|mkdir ")
# These only look, so they can be repeated until the simulated partners have answered.
_LOOKS = re.compile(r"pcs-gateway (dossiers|messages) (list|show) ")


def check(reader, line, shown):
    end = time.monotonic() + 20 * bool(_LOOKS.match(line))
    while True:
        status, output = reader.run(line)
        if reader.sees(shown, output) if shown is not None else status == 0:
            return
        assert time.monotonic() < end, f"{line}\n{output}"
        time.sleep(0.2)


@pytest.mark.parametrize("page", WALKTHROUGHS)
def test_a_page_works_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, waiting = [each for each in BLOCKS if each.page.name == page], dict(WALKTHROUGHS[page])
    assert blocks
    with Reader(tmp_path) as reader:
        for block in blocks:
            if block.file:
                Path(block.file).parent.mkdir(parents=True, exist_ok=True)
                Path(block.file).write_text(block.text, "utf-8")
                continue
            for line, shown in block.commands:
                for words in [each for each in waiting if each in line]:
                    waiting.pop(words)(reader)
                if not _INSTALLS.match(line):
                    check(reader, line, shown)
    assert waiting == {}
