"""Runs seeded histories of changes, and prints what they reached or the rule that one broke."""

import argparse
import sys
import time
from collections import Counter, defaultdict

from tests.end_to_end.histories.history import ACTS, plan_of, run, shrunk
from tests.end_to_end.histories.network import LAYOUTS
from tests.end_to_end.histories.world import SET_UPS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.end_to_end.histories", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first history")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--interface", choices=SET_UPS, default="generic")
    parser.add_argument("--layout", choices=LAYOUTS, help="only this dossier")
    parser.add_argument("--acts", nargs="+", choices=ACTS, default=list(ACTS), help="only these acts")
    parser.add_argument("--one-at-a-time", action="store_true", help="everything arrives before the next act")
    parser.add_argument("--plain", action="store_true", help="partners agree to everything")
    parser.add_argument("--keep-going", action="store_true", help="run all, and group the failures by rule")
    parser.add_argument("--show", type=int, default=1, help="how many failures of each rule to print")
    options = parser.parse_args()
    narrowed = {name: getattr(options, name) for name in ("layout", "acts", "one_at_a_time", "plain")}

    counts, failures, began = Counter(), defaultdict(list), time.process_time()
    for seed in range(options.first, options.first + options.count):
        outcome = run(plan_of(seed, options.interface, **narrowed))
        counts.update(outcome.counts, histories=1)
        if outcome.rule:
            failures[outcome.rule].append(outcome)
            if not options.keep_going:
                break
    each = (time.process_time() - began) / counts["histories"]
    print("; ".join(f"{name} {count}" for name, count in sorted(counts.items())))
    for outcomes in failures.values():
        for outcome in outcomes[: options.show]:
            print(f"\n{shrunk(outcome)}")
    print(f"\n{counts['histories']} histories, {each * 1000:.0f} ms each, {sum(map(len, failures.values()))} failed")
    for rule, outcomes in sorted(failures.items()):
        print(f"  rule {rule}: {len(outcomes)}, seeds {' '.join(str(each.plan.seed) for each in outcomes[:15])}")
    return bool(failures)


sys.exit(main())
