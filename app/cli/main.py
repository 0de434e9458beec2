"""The `reverbnet` command."""

import gc
import importlib
import signal
import sys

import typer

from reverbnet.models.errors import ReverbnetError, VerificationError

INTERRUPTED = 128 + signal.SIGINT
COMMANDS = (
    "run",
    "compare",
    "sweep",
    "scan",
    "show",
    "stability",
    "routes",
    "lsm",
    "groups",
    "polychrony",
    "reproduce",
)


def application(asked: str | None = None) -> typer.Typer:
    """Each command is the function of its name in the module of its name. Only the one asked for is imported."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="Ask what a recurrent spiking network does with its input.")(lambda: None)
    for name in [asked] if asked in COMMANDS else COMMANDS:
        app.command()(getattr(importlib.import_module(f"reverbnet.cli.{name}"), name))
    return app


def main() -> None:
    try:
        application(*sys.argv[1:2])(prog_name="reverbnet")
    except ReverbnetError as error:
        print(f"reverbnet: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, VerificationError) else 2)
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            print("reverbnet: interrupted. The same command goes on from what was stored", file=sys.stderr)
        raise
    finally:
        gc.freeze()  # or leaving takes half a second, to search the libraries' objects for garbage
