"""`reverbnet run`."""

import signal
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from reverbnet.cli import options, output

Arguments = Annotated[
    list[str] | None, typer.Argument(metavar="[-- ARGS]", help="The script's own arguments.", show_default=False)
]


def run(
    script: Annotated[Path, typer.Argument(metavar="SCRIPT.py", help="A PyNN script, for any simulator.")],
    args: Arguments = None,
    backend: Annotated[
        str, typer.Option(metavar="NAME", help="brian2 or nest; or stock pyNN.brian2, pyNN.nest or pyNN.neuron.")
    ] = "brian2",
    seed: Annotated[int | None, typer.Option(help="Fix what the script leaves unseeded, as compare does.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Gather the files that it writes here.", show_default="as usual")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run a PyNN script, unchanged, on the simulator of your choice."""
    from reverbnet.scripts.launching import run_script

    with output.working() if as_json else nullcontext():
        code = run_script(script, backend, args or (), seed=seed, out=out)
    if as_json:
        facts = {"script": str(script), "backend": backend, "exit_code": code, "path": out and str(out.absolute())}
        output.answer(facts, as_json=True)
    leave_as_script(code)


def leave_as_script(code: int) -> NoReturn:
    """End as the script did: with its exit code, or by its signal."""
    if code < 0:
        sys.stdout.flush()
        with suppress(OSError):  # SIGKILL has no handler to remove
            signal.signal(-code, signal.SIG_DFL)
        signal.raise_signal(-code)
    raise typer.Exit(code)
