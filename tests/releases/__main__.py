"""Compares this gateway with a recording of a release: python -m tests.releases FILE [--upgrading]"""

import argparse
import sys
from collections import Counter, defaultdict
from itertools import islice

from tests.releases.comparison import compare, histories


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.releases", description=__doc__)
    parser.add_argument("file", help="a recording made by record.py")
    parser.add_argument("--upgrading", action="store_true", help="go on from every dossier that the release has stored")
    parser.add_argument("--first", type=int, default=0, help="how many histories to skip")
    parser.add_argument("--count", type=int, default=sys.maxsize // 2)
    parser.add_argument("--show", type=int, default=5, help="how many unexplained differences to print")
    options = parser.parse_args()
    found, counts = defaultdict(list), Counter()
    for history in islice(histories(options.file), options.first, options.first + options.count):
        counts["histories"] += 1
        for difference in compare(history, counts, options.upgrading):
            for name in set(difference.names):
                found[name].append(str(difference))
    print(*found[""][: options.show], sep="\n\n", end="\n\n")
    for name, count in (*counts.most_common(), *Counter({name: len(own) for name, own in found.items()}).most_common()):
        print(f"{count:7} {name or 'unexplained'}")
    return bool(found[""])


sys.exit(main())
