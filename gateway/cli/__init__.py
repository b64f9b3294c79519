"""The `pcs-gateway` command. A command's module is imported only when it is run, so each starts quickly."""

from __future__ import annotations

import sys
from importlib import import_module
from io import TextIOWrapper
from typing import TYPE_CHECKING

from gateway.domain.errors import GatewayError

if TYPE_CHECKING:
    import typer

# Maps each command to the module with a function or Typer group of that name, in the order of the help text.
COMMANDS = {
    "demo": "demo",
    "init": "init",
    "serve": "serve",
    "doctor": "doctor",
    "validate": "validate",
    "translate": "translate",
    "check": "check",
    "calendar": "calendar",
    "dossiers": "dossiers",
    "prebook": "allocation",
    "draw": "allocation",
    "register": "reports",
    "indicators": "reports",
    "diagram": "diagram",
    "messages": "messages",
    "backup": "database",
    "restore": "database",
    "move": "database",
    "replay": "replay",
    "record": "replay",
    "simulate": "simulate",
    "send": "send",
    "ping": "send",
}


def application(wanted: str = "") -> typer.Typer:
    import typer

    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def gateway() -> None:
        """The message gateway of a rail freight corridor's One-Stop-Shop."""

    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        command = getattr(import_module(f"gateway.cli.{COMMANDS[name]}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        # Place names must not stop a command whose output goes to an ASCII pipe.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if sys.argv[1:2] == ["validate"]:
            import_module("gateway.cli.verdicts").exit_if_plain_call(sys.argv[2:])
        application(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="pcs-gateway")
    except GatewayError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        # This is a fault of the machine, such as a full disk under the output.
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
