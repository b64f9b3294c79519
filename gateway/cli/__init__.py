"""The `pcs-gateway` command. A command's module is imported only when it is run, so each starts quickly."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from io import TextIOWrapper
from typing import TYPE_CHECKING

from gateway.domain.errors import GatewayError
from gateway.version import VERSION

if TYPE_CHECKING:
    import typer

# The sections of the help text. Each maps a command to the module that has a function or Typer group of its name.
SECTIONS = {
    "To begin": {
        "demo": "demo",
        "init": "init",
    },
    "For the corridor's desk": {
        "dossiers": "dossiers",
        "calendar": "calendar",
        "catalogue": "catalogue",
        "prebook": "allocation",
        "draw": "allocation",
        "register": "reports",
        "indicators": "reports",
        "diagram": "diagram",
        "restrictions": "operations",
        "disturbance": "operations",
        "punctuality": "operations",
    },
    "For the operator": {
        "serve": "serve",
        "doctor": "doctor",
        "ping": "send",
        "messages": "messages",
        "backup": "database",
        "restore": "database",
        "move": "database",
    },
    "For whoever works with message files": {
        "compose": "compose",
        "validate": "validate",
        "translate": "translate",
        "check": "check",
        "send": "send",
    },
    "For the tester": {
        "conformance": "conformance",
        "replay": "replay",
        "record": "replay",
        "simulate": "simulate",
        "certificates": "certificates",
    },
}
COMMANDS = {name: module for commands in SECTIONS.values() for name, module in commands.items()}


def application(wanted: str = "", *, names_only: bool = False) -> typer.Typer:
    """Load the command `wanted`, or all. With `names_only`, the others are listed without being imported."""
    import typer

    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)

    def print_version(asked: bool) -> None:
        if asked:
            print("pcs-gateway", VERSION)
            raise typer.Exit

    @app.callback()
    def gateway(
        version: bool = typer.Option(
            False, "--version", callback=print_version, is_eager=True, help="Show the version and exit."
        ),
    ) -> None:
        """The message gateway of a rail freight corridor's One-Stop-Shop."""

    for section, commands in SECTIONS.items():
        for name, module in commands.items():
            if name == wanted or not (wanted in COMMANDS or names_only):
                command = getattr(import_module(f"gateway.cli.{module}"), name)
                if isinstance(command, typer.Typer):
                    app.add_typer(command, name=name, rich_help_panel=section)
                else:
                    app.command(name, rich_help_panel=section)(command)
            elif names_only:
                app.command(name)(lambda: None)
    return app


def _application_for_this_call() -> typer.Typer:
    # A shell that asks for completions passes the words in the environment, and must not wait for every import.
    completing = "_PCS_GATEWAY_COMPLETE" in os.environ
    typed = os.environ.get("COMP_WORDS") or os.environ.get("_TYPER_COMPLETE_ARGS", "")
    wanted = "".join((typed.split() if completing else sys.argv)[1:2])
    return application(wanted, names_only=completing or wanted == "--version")


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        # Place names must not stop a command whose output goes to an ASCII pipe.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if sys.argv[1:2] == ["validate"]:
            import_module("gateway.cli.verdicts").exit_if_plain_call(sys.argv[2:])
        _application_for_this_call()(prog_name="pcs-gateway")
    except GatewayError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        # This is a fault of the machine, such as a full disk under the output.
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
