"""`pcs-gateway messages`: the journal, and what to do about a message that is stuck."""

import sys
from typing import Annotated

import msgspec
import typer

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.cli.output import AsJson, print_json, print_table, printable, user
from gateway.domain.calendar import BRUSSELS
from gateway.domain.errors import GatewayError
from gateway.queries import messages as journal

messages = typer.Typer(no_args_is_help=True, help="The journal: list, show, resend and rerun messages.")

Number = Annotated[int, typer.Argument(help="The message's number in the journal.")]


@messages.command("list")
def list_messages(
    status: Annotated[journal.Status | None, typer.Option(help="Only messages in this status.")] = None,
    partner: Annotated[str, typer.Option(metavar="CODE", help="Only those to or from this company.")] = "",
    dossier: Annotated[str, typer.Option(metavar="ID", help="Only those of this dossier.")] = "",
    overdue: Annotated[bool, typer.Option("--overdue", help="Only those whose receipt is overdue.")] = False,
    before: Annotated[int | None, typer.Option(metavar="NUMBER", help="Only older ones.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="How many to show.")] = 50,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """The newest messages."""
    with opened(config) as gateway:
        late = gateway.now() if overdue else None
        wanted = journal.Filter(
            status=status, partner=partner, dossier=gateway.dossiers.id_of(dossier), overdue_at=late
        )
        page = gateway.messages.page(wanted, before=before, limit=limit)
    if as_json:
        print_json(page)
    elif not page.messages:
        print("No message matches.")
    else:
        print_table(("No.", "Time", "Partner", "Message", "Status", "Dossier", "Note"), map(_cells, page.messages))
        if page.next:
            print(f"There are more: add --before {page.next}.")


def _cells(entry: journal.Entry) -> list[str]:
    note = f"{entry.code or ''} {entry.text}".strip()
    return [
        str(entry.number),
        f"{entry.at.astimezone(BRUSSELS):%Y-%m-%d %H:%M}",
        f"{'from' if entry.direction is journal.Direction.IN else 'to'} {entry.partner}",
        entry.step or entry.name,
        ", ".join(filter(None, (entry.status, entry.answer))),
        entry.dossier,
        note if len(note) <= 70 else f"{note[:69]}…",
    ]


@messages.command()
def show(
    number: Number,
    raw: Annotated[bool, typer.Option("--raw", help="Only the message's own bytes.")] = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """One message, and what became of it."""
    with opened(config) as gateway:
        message = gateway.messages.message(number)
    if raw:
        sys.stdout.buffer.write(message.body)
        return
    for name, value in msgspec.to_builtins(message.entry).items():
        if value:
            print(f"{name.replace('_', ' '):<13}{printable(str(value))}")
    print("", *map(printable, message.text.expandtabs(2).splitlines()), sep="\n")


@messages.command()
def resend(
    numbers: Annotated[list[int] | None, typer.Argument(help="Numbers in the journal.")] = None,
    dead: Annotated[bool, typer.Option("--dead", help="Every dead letter.")] = False,
    partner: Annotated[str, typer.Option(metavar="CODE", help="With --dead: only to this company.")] = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Queue the same bytes again. The running gateway sends them."""
    if dead == bool(numbers) or (partner and not dead):
        raise GatewayError("Give either the messages' numbers, or --dead with an optional --partner.")
    with opened(config) as gateway:
        resent = (
            gateway.message_actions.resend(numbers, user())
            if numbers
            else gateway.message_actions.resend_dead(user(), partner)
        )
    print(f"Queued again: {', '.join(map(str, resent))}." if resent else "There is no dead letter.")


@messages.command()
def rerun(number: Number, config: Config = DEFAULT_CONFIG) -> None:
    """Decide a failed or refused message again. Exits 1 unless it is accepted."""
    with opened(config) as gateway:
        entry = gateway.message_actions.rerun(number, user())
    print(printable(f"Message {number} is {entry.status}. {entry.text}".strip()))
    raise typer.Exit(entry.status is not journal.Status.ACCEPTED)


@messages.command()
def discard(number: Number, config: Config = DEFAULT_CONFIG) -> None:
    """Stop waiting on a dead letter, a failed message or a receipt. It stays in the journal."""
    with opened(config) as gateway:
        gateway.message_actions.discard(number, user())
    print(f"Message {number} is no longer waited on.")
