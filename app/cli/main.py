"""The `reverbnet` command."""

import importlib
import importlib.util
import sys

import typer

from reverbnet.models.errors import ReverbnetError, VerificationError

app = typer.Typer(
    help="Ask what a recurrent spiking network does with its input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.callback()(lambda: None)
for name in ("reproduce", "sweep", "show", "stability", "routes", "compare", "polychrony", "lsm"):
    if importlib.util.find_spec(f"reverbnet.cli.{name}"):
        app.command()(getattr(importlib.import_module(f"reverbnet.cli.{name}"), name))


def main() -> None:
    try:
        app(prog_name="reverbnet")
    except ReverbnetError as error:
        print(f"reverbnet: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, VerificationError) else 2)
