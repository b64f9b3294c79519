"""The border check of a 364-day path against that of a one-day path."""

import timeit

from gateway.domain.timetable import borders
from tests.domain.world import IP, World, days, request


def seconds(on, late):
    world = World().relayed(act=request(on=on))
    world.all_offer(but=IP)
    world.send(world.offer(world.legs(im=IP)[0], late=late))
    dossier = world.dossier()
    assert any(finding.code == 7201 for finding in dossier.findings) == bool(late)
    return (
        min(timeit.repeat(lambda: borders.check_offers(dossier.routes[0], world.corridor), number=200, repeat=15)) / 200
    )


if __name__ == "__main__":
    print("| Offer | One day | 364 days | Ratio |\n|---|---|---|---|")
    for name, late in [("Harmonised", 0), ("With a finding", -40)]:
        one, year = (seconds(on, late) for on in (days("2028-01-03"), days("2027-12-12", "2028-12-09")))
        print(f"| {name} | {one * 1e6:.0f} µs | {year * 1e6:.0f} µs | {year / one:.2f} |")
