"""`reverbnet stability`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import options, output, sequels

if TYPE_CHECKING:
    from rich.console import RenderableType


def stability(
    result: options.Result,
    voltage: Annotated[
        list[float] | None, typer.Option(metavar="PERCENT", help="Also change a voltage by so much; repeatable.")
    ] = None,
    steps: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Also move a voltage or a variable by so many steps.")
    ] = None,
    ticks: Annotated[list[int] | None, typer.Option(metavar="N", help="Also move an impulse by so many ticks.")] = None,
    backend: options.Backend = "compiled",
    verify: options.Verify = True,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: sequels.Out = None,
    as_json: options.Json = False,
) -> None:
    """Perturb every regime of a sweep at every phase, and see where it goes."""
    with output.working():
        from reverbnet.protocols.stability.run import run_stability
        from reverbnet.protocols.storage.loading import load

        sweep = load(result, kind="sweep")
        sizes: dict[str, Any] = {"voltage": voltage or (), "steps": steps or (), "ticks": ticks or ()}
        simulator = backend != "compiled" and backend
        tested = run_stability(
            sweep,
            **sizes,
            verify=verify,
            backend=backend,
            seed=seed,
            out=out or sequels.default_folder(sweep, "stability", **sizes, backend=simulator, seed=seed),
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
        from reverbnet.attractors.stability import write_stability

        files = sequels.written(lambda: write_stability(tested, tested.path), insisted=out is not None)
    summary = tested.summary() | {"files": files}
    output.answer(summary, *_readable(summary), *sequels.whereabouts(files), as_json=as_json)


def _readable(summary: dict[str, Any]) -> "list[RenderableType]":
    from reverbnet.cli import sweep_table

    facts = {
        "regimes": f"{summary['regimes']:,}",
        "new regimes": f"{summary['new_regimes']:,}, which no stimulus of the sweep reaches",
        "backend": sweep_table.backend_line(summary["backend"], summary["replayed"], "trials"),
    }
    keys = ["stable", "unstable", "to_known", "to_new", "to_dead", "trials"]
    keys += [key for key in ("to_unsettled", "untried") if any(summary[key].values())]
    rows = [(label, *(summary[key][label] for key in keys)) for label in summary["stable"]]
    return [
        sweep_table.printable(summary["name"]),
        sweep_table.listing(facts),
        sweep_table.table(["perturbation", *(key.replace("_", " ") for key in keys)], rows),
        "An unstable regime counts under every kind of end that it reaches.",
    ]
