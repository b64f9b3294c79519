"""Settings files that differ from the sample corridor's in one respect."""

import shutil

from gateway.config import load
from gateway.resources import FIXTURES

SAMPLE = (FIXTURES / "corridor" / "gateway.toml").read_text(encoding="utf-8")
SANDBOX = SAMPLE[SAMPLE.index("[sandbox]") : SAMPLE.index("[[operators]]")]
PRODUCTION = SAMPLE.replace(SANDBOX, "").replace('"example-', '"a-long-enough-secret-')


def written(folder, text=SAMPLE, encoding="utf-8"):
    for name in ("catalogue.csv", "locations.csv"):
        shutil.copy(FIXTURES / "corridor" / name, folder)
    (folder / "gateway.toml").write_bytes(text.encode(encoding))
    return folder / "gateway.toml"


def loaded(folder, text=SAMPLE, encoding="utf-8"):
    return load(written(folder, text, encoding))


def line_of(marker, text):
    return text[: text.index(marker)].count("\n") + 1
