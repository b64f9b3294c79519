"""`pcs-gateway demo`."""

import signal
import time
from contextlib import suppress
from pathlib import Path
from textwrap import wrap
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gateway.cli.output import printable
from gateway.domain.calendar import day_of
from gateway.domain.errors import GatewayError
from gateway.domain.path import DAY, clock
from gateway.domain.path import Path as TrainPath

_WIDTH = 120
_MARGIN = 25


def demo(
    request: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own PathRequestMessage, in place of the sample.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --request: your corridor. It runs as a throwaway copy.")
    ] = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Instead, leave the console running on a made-up year.")
    ] = False,
) -> None:
    """Take a train from request to booking, through a real gateway and simulated partners on loopback."""
    if serve and request:
        raise GatewayError("Give either --request or --serve.")
    if config and not request:
        raise GatewayError("--config needs --request. `pcs-gateway compose` writes one for your corridor.")
    # Rich's markup is off, because the texts come from messages.
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, _WIDTH) if console.is_terminal else _WIDTH
    if serve:
        _serve(console)
    else:
        _print_walkthrough(console, request, config)


def _print_walkthrough(console: Console, request: Path | None, config: Path | None) -> None:
    from gateway.testkit.demo.walkthrough import walkthrough

    with walkthrough(request, config) as events:
        ims = len(events.bench.settings.partners) - 1
        console.print(f"A gateway serves at {events.bench.url}, among a simulated PCS and {ims} IMs.\n")
        last_day = None
        for day, heading, text in events:
            first, *rest = wrap(printable(text), max(console.width - _MARGIN, 30), break_on_hyphens=False) or [""]
            margin = (f"{str(day) if day != last_day else '':12}", "dim"), (f"{heading:{_MARGIN - 12}}", "bold")
            console.print(Text.assemble(*margin, f"\n{'':{_MARGIN}}".join([first, *rest])), soft_wrap=True)
            last_day = day
        for booked in events.timetables:
            console.print(_timetable(booked))
    if not request:
        console.print("Next: `pcs-gateway demo --serve` for the console, or `demo --request FILE` for your own train.")


def _timetable(booked: TrainPath) -> Table:
    table = Table("Location", "Arrives", "Leaves", "IM", "PaP", "Border", box=box.SIMPLE_HEAD)
    table.caption, table.caption_justify = f"  Local times, on {booked.days}", "left"
    for at in booked.locations:
        border = {None: "", True: "harmonised", False: "not harmonised"}[at.harmonised]
        table.add_row(printable(at.label), _time(at.arrival), _time(at.departure), at.im, at.pap, border)
    return table


def _time(seconds: int | None) -> str:
    return clock(seconds) + (f" {seconds // DAY:+}" if seconds is not None and seconds // DAY else "")


def _serve(console: Console) -> None:
    from gateway.store import dossiers
    from gateway.testkit.demo.year import believable_year
    from gateway.testkit.harness.corridors import OPERATOR
    from gateway.web.console import sign_in_link

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    console.print("Sending a year's messages through a sandbox gateway …")
    with suppress(KeyboardInterrupt), believable_year(operations=True) as bench:
        with bench.gateway.store.read() as connection:
            count = dossiers.counts(connection).total
        messages = len(bench.sent) + len(bench.received)
        console.print(f"{count} dossiers from {messages:,} messages. The clock stands at {day_of(bench.now)}.")
        console.print(f"\n  {sign_in_link(bench.gateway, bench.url, OPERATOR)}\n", soft_wrap=True)
        console.print("Its restrictions and the running of July 2027 are made up, like all the rest.")
        console.print("Open that link. The partners go on answering. Ctrl+C stops it, and nothing is kept.")
        while True:
            time.sleep(0.5)
            with suppress(GatewayError):
                bench.settle()
