"""`reverbnet sweep`."""

import importlib
from typing import Annotated

import typer

from reverbnet.cli import networks, options, output, process


def sweep(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="lattice, ring or FILE.toml.")],
    stimuli: options.Stimuli = None,
    sample: options.Sample = None,
    backend: options.Backend = "compiled",
    verify: options.Verify = True,
    limit: options.Limit = 100_000,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
    net: networks.Net = None,
    radius: networks.Radius = None,
    neurons: networks.Neurons = None,
    rows: networks.Rows = None,
    columns: networks.Columns = None,
    spacing: networks.Spacing = None,
    velocity: networks.Velocity = None,
    cell: networks.Cell = None,
    threshold: networks.Threshold = None,
    tau: networks.Tau = None,
    v_thresh: networks.VThresh = None,
    tau_m: networks.TauM = None,
    weight: networks.Weight = None,
    dt: networks.Dt = None,
    window: networks.Window = None,
    single_impulse: networks.SingleImpulse = None,
) -> None:
    """Follow every stimulus of a network to its periodic regime."""
    described = networks.options_among(locals())
    with output.working():
        with process.importing():
            model, listed = networks.model_and_stimuli(network, stimuli, **described)
            from reverbnet.cli import sweep_table
            from reverbnet.protocols.storage.manifest import default_out
            from reverbnet.protocols.sweeps.sweep import sweep as run_sweep

            if backend == "compiled":
                importlib.import_module("reverbnet.backends.compiled.counting")
                process.keep_freed_memory()
        result = run_sweep(
            model,
            sample=sample,
            stimuli=listed,
            limit=limit,
            verify=verify,
            backend=backend,
            seed=seed,
            out=out or default_out(model.label, model.parameters(), sample, listed, limit, backend, seed),
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
        readable = [] if as_json else [*sweep_table.renderables(result), f"Stored in {result.path}"]
    output.answer(sweep_table.summary(result), *readable, as_json=as_json)
