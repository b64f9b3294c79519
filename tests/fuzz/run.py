"""Fuzzes one reader: `python -m tests.fuzz.run TARGET [SECONDS]`. Needs `pip install atheris`.

An input that breaks the reader is saved in findings/, where pytest replays it from then on.
"""

import random
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gateway"]):
    from tests.fuzz.targets import TARGETS, seeds

_IN_XML = rb'(?<=>)[^<>]+(?=</)|(?<==")[^"]*'
_VALUES = {"tables": rb"[^,\n]+", "settings": rb'(?<=")[^"\n]+(?=")|(?<== )[^"\s]+'}
_ODD_VALUES = b"|0|-1|99999|9999999999999999999999|24:00:00|0001-01-01T00:00:00|9999-12-31T24:00:00".split(b"|")


def change_one_value(form, data, max_size, seed):
    """Most changes keep the file's syntax whole, or they would never get past the library that parses it."""
    values, dice = list(re.finditer(form, data)), random.Random(seed)
    way = dice.randrange(8)
    if not values or way == 0:
        return atheris.Mutate(data, max_size)
    if way == 1:
        lines = data.splitlines(keepends=True)
        at = dice.randrange(len(lines))
        return b"".join(lines[:at] + lines[at + dice.randint(1, 4) :])
    value = dice.choice(values)
    if way == 2:
        new = dice.choice(_ODD_VALUES)
    elif way == 3:
        new = dice.choice(values)[0]
    else:
        new = atheris.Mutate(value[0] or b"0", len(value[0]) + 8)
    return (data[: value.start()] + new + data[value.end() :])[:max_size]


def main(target, seconds="120"):
    findings = Path(__file__).with_name("findings")
    findings.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds(target)):
            Path(corpus, str(number)).write_bytes(seed)
        limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1000", "-len_control=0"]
        arguments = [sys.argv[0], corpus, *limits, f"-artifact_prefix={findings}/{target}-"]
        mutator = partial(change_one_value, _VALUES.get(target, _IN_XML))
        atheris.Setup(arguments, TARGETS[target], custom_mutator=mutator)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
