"""Speed against bare lxml with the official schema. Run: python -m tests.taf.benchmark"""

import subprocess
import sys
from timeit import repeat

from lxml import etree

from gateway import safe_xml, taf
from gateway.domain.acts import Step
from tests.taf import official
from tests.taf.sample import FILE, REQUEST, act_of

DIALECT = taf.Dialect.SECTOR_3_5
BARE = "import sys; from lxml.etree import *; XMLSchema(parse(sys.argv[1])).assertValid(parse(sys.argv[2]))"


def best(work, times):
    return min(repeat(work, number=1, repeat=times))


def process(*arguments):
    return best(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 15)


def main():
    data, schema, receipt = FILE.read_bytes(), official.schema(DIALECT), act_of(Step.RECEIPT)
    bare = best(lambda: schema.assertValid(etree.fromstring(data)), 500)
    for name, work in {
        "parse and read the request": lambda: taf.read(safe_xml.parse(data), pcs_link=True),
        "write the request": lambda: taf.write(REQUEST, DIALECT, pcs_link=False),
        "write a receipt": lambda: taf.write(receipt, DIALECT, pcs_link=True),
    }.items():
        seconds = best(work, 500)
        print(f"{name}: {seconds * 1000:.2f} ms, {seconds / bare:.1f} times lxml")
    ours, bare = (
        process("-m", "gateway", "validate", FILE),
        process("-c", BARE, official.FILES[DIALECT], FILE),
    )
    print(f"validate, the whole process: {ours * 1000:.0f} ms, {ours / bare:.1f} times lxml")


if __name__ == "__main__":
    main()
