"""The `reverbnet` command."""

import gc
import signal
import sys

import typer

from reverbnet.cli.compare import compare
from reverbnet.cli.groups import groups
from reverbnet.cli.lsm import lsm
from reverbnet.cli.polychrony import polychrony
from reverbnet.cli.reproduce import reproduce
from reverbnet.cli.routes import routes
from reverbnet.cli.show import show
from reverbnet.cli.stability import stability
from reverbnet.cli.sweep import sweep
from reverbnet.models.errors import ReverbnetError, VerificationError

INTERRUPTED = 128 + signal.SIGINT

app = typer.Typer(
    help="Ask what a recurrent spiking network does with its input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (reproduce, sweep, show, stability, routes, compare, polychrony, groups, lsm):
    app.command()(command)


def main() -> None:
    try:
        app(prog_name="reverbnet")
    except ReverbnetError as error:
        print(f"reverbnet: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, VerificationError) else 2)
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            print("reverbnet: interrupted. The same command goes on from what was stored", file=sys.stderr)
        raise
    finally:
        gc.freeze()  # or leaving takes half a second, to search the libraries' objects for garbage
