"""`reverbnet routes`."""

from typing import TYPE_CHECKING, Annotated

import typer

from reverbnet.cli import options, output, sequels
from reverbnet.models import checks

if TYPE_CHECKING:
    from rich.console import RenderableType

    from reverbnet.analysis.attractors.routes import Counterexample
    from reverbnet.protocols.routes.result import RoutesResult

_MOST_DIFFERENCES = 8


def routes(
    result: options.Result,
    regime: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Draw this domain, 0 for death; repeatable.", show_default="one of each kind"),
    ] = None,
    most: Annotated[
        int | None, typer.Option(metavar="N", help="Stimuli to follow in each domain.", show_default="all that fit")
    ] = None,
    backend: options.Backend = "compiled",
    verify: options.Verify = True,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: sequels.Out = None,
    as_json: options.Json = False,
) -> None:
    """Follow each domain's stimuli to their regime, and see where and why trajectories merge."""
    with output.working():
        from reverbnet.protocols.routes.run import run_routes
        from reverbnet.protocols.storage.loading import load

        sweep = load(result, kind="sweep")
        drawn = [checks.whole("--regime", number, least=0, most=len(sweep.regimes)) for number in regime or ()]
        simulator = backend != "compiled" and backend
        followed = run_routes(
            sweep,
            most=most,
            verify=verify,
            backend=backend,
            seed=seed,
            out=out or sequels.default_folder(sweep, "routes", most=most, backend=simulator, seed=seed),
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
        from reverbnet.analysis.attractors.routes import counterexamples
        from reverbnet.attractors.routes import write_routes

        files = sequels.written(lambda: write_routes(followed, followed.path, regimes=drawn), insisted=out is not None)
        # A merge without a firing is shown once for each cause.
        examples = list({one.merge.cause: one for one in reversed(counterexamples(followed))}.values())
    summary = followed.summary() | {"counterexamples": [_plain(example) for example in examples], "files": files}
    output.answer(summary, *_readable(followed, examples), *sequels.whereabouts(files), as_json=as_json)


def _plain(example: "Counterexample") -> dict[str, object]:
    merge = example.merge
    facts = {"regime": merge.regime, "cause": merge.cause, "stimuli": merge.triggers.tolist(), "ticks": merge.ticks}
    return facts | {"differences": example.differences}


def _readable(followed: "RoutesResult", examples: "list[Counterexample]") -> "list[RenderableType]":
    from reverbnet.cli import sweep_table
    from reverbnet.protocols.routes.result import CAUSES, ROUTE_KINDS

    summary = followed.summary()
    sampled = "; the largest domains are sampled" if summary["followed"] < summary["stimuli"] else ""
    facts = {
        "followed": f"{summary['followed']:,} of {summary['stimuli']:,} settled stimuli{sampled}",
        **{f"kind {k}": f"{summary['kinds'][k]:,} regimes: trajectories {kind}" for k, kind in ROUTE_KINDS.items()},
        "backend": sweep_table.backend_line(followed.backend, followed.replayed, "merges"),
    }
    rows = zip(CAUSES, followed.merges[1:].sum(axis=0).tolist(), followed.merges[0].tolist(), strict=True)
    parts: list[RenderableType] = [
        sweep_table.printable(followed.name),
        sweep_table.listing(facts),
        sweep_table.table(("merges by", "to a regime", "to death"), rows),
        "Trajectories also merge without a firing:" if examples else "No trajectories merge without a firing.",
    ]
    for merge, differences in examples:
        (a, b), end = merge.triggers.tolist(), f"regime {merge.regime}" if merge.regime else "death"
        parts.append(f"  {merge.cause}, on the way to {end}: stimuli {a} and {b}")
        parts.append(
            f"    meet {merge.ticks[0]:,} and {merge.ticks[1]:,} ticks after their last triggers. A tick before:"
        )
        parts += [f"    {difference}" for difference in differences[:_MOST_DIFFERENCES]]
        parts += ["    …"] * (len(differences) > _MOST_DIFFERENCES)
    return parts
