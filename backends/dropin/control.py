"""The functions of a PyNN module that start, run and end a simulation."""

import warnings
from types import SimpleNamespace
from typing import Any

from pyNN import common

from reverbnet.backends.dropin import files, units
from reverbnet.backends.dropin.engine import Settings
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

# Options of PyNN's own backends that change nothing here.
_HARMLESS = {"t_flush", "verbosity", "recording_precision", "use_cvode", "debug", "quit_on_end", "label", "rng_type"}
_OLD_SEEDS = ("rng_seeds_seed", "rng_seeds", "grng_seed", "native_rng_baseseed")


class _AskedClock:
    """The state as PyNN's loop of runs and callbacks sees it: with the time asked for, so that no rounding adds up."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    @property
    def t(self) -> float:
        return self._simulator.state.asked

    def __getattr__(self, name: str) -> Any:
        return getattr(self._simulator.state, name)


def control(simulator: Simulator) -> dict[str, Any]:
    _, run_with_callbacks = common.build_run(SimpleNamespace(state=_AskedClock(simulator)))

    def setup(timestep: float = 0.1, min_delay: float | str = "auto", **options: Any) -> int:
        """Start a new network. It also takes max_delay, rng_seed, threads, spike_precision, exchange and target."""
        simulator.set_up(_settings(simulator, timestep, min_delay, options))
        return 0

    def run_until(time_point: float, callbacks: Any = None) -> float:
        """Run to the tick nearest a time (ms). A callback is given the time, and returns that of its next call."""
        run_with_callbacks(checks.number("run time", units.unitless("run time", time_point, "ms")), callbacks)
        return simulator.state.t

    def run(simtime: float, callbacks: Any = None) -> float:
        """Run for a time (ms), and return the time reached. Callbacks are as for run_until."""
        length = checks.number("run time", units.unitless("run time", simtime, "ms"))
        return run_until(simulator.state.asked + length, callbacks)

    def end(compatible_output: bool = True) -> None:
        """Write the files that record() was asked for."""
        requests, simulator.state.write_on_end = simulator.state.write_on_end, []
        try:
            files.write_requested(requests)
        finally:
            simulator.state.end()

    def reset(annotations: dict[str, Any] | None = None) -> None:
        """Go back to time 0, the initial values and the weights as last set, and record into a new segment."""
        for recorder in simulator.state.recorders:
            recorder.store_to_cache(annotations)
        simulator.state.reset()

    def redraw(*key: int) -> None:
        """From now on, draw everything random from rng_seed and these whole numbers alone, whatever came before."""
        simulator.state.redraw(tuple(checks.whole("key", part, least=0) for part in key))

    def draws_randomly() -> bool:
        """Whether anything in the network draws random numbers as it runs."""
        return simulator.state.draws_randomly()

    def populations() -> list[Any]:
        """Every Population made since setup(), in order."""
        return list(simulator.state.populations)

    def projections() -> list[Any]:
        """Every Projection made since setup(), in order."""
        return list(simulator.state.projections)

    ours = (redraw, draws_randomly, populations, projections)
    functions = (setup, end, reset, run, run_until, *ours, *common.build_state_queries(simulator))
    return {function.__name__: function for function in functions} | {"run_for": run, "simulator": simulator}


def _settings(simulator: Simulator, timestep: float, min_delay: float | str, options: dict[str, Any]) -> Settings:
    times = {"timestep": timestep, "min_delay": min_delay, "max_delay": options.pop("max_delay", "auto")}
    times = {name: units.unitless(name, value, "ms") for name, value in times.items()}
    dt = checks.positive("timestep", times.pop("timestep"))
    least, most = (None if value == "auto" else checks.positive(name, value) for name, value in times.items())
    if least is not None and least < dt:
        raise ValidationError("min_delay", f"expected at least the timestep of {dt:g} ms, got {least:g}")
    if most is not None and most < (least or dt):
        raise ValidationError("max_delay", f"expected at least {least or dt:g} ms, got {most:g}")
    precision = checks.one_of("spike_precision", options.pop("spike_precision", "on_grid"), ("on_grid", "off_grid"))
    if precision == "off_grid" and not simulator.off_grid:
        raise ValidationError(
            "spike_precision", f"only 'on_grid' is supported by {simulator.name}; NEST has 'off_grid'"
        )
    seeds = [options.pop(name) for name in ("rng_seed", *_OLD_SEEDS) if name in options] or [0]
    settings = Settings(
        dt=dt,
        min_delay=least,
        max_delay=most,
        threads=checks.whole("threads", options.pop("threads", 1), most=512),
        seed=checks.whole("rng_seed", seeds[0][0] if hasattr(seeds[0], "__len__") else seeds[0], least=0),
        target=checks.one_of("target", options.pop("target", "numpy"), ("numpy", "cython")),
        off_grid=precision == "off_grid",
        exchange=checks.one_of("exchange", options.pop("exchange", "auto"), ("auto", "tick", "min_delay")),
    )
    for name in sorted(options.keys() - _HARMLESS):
        if name in ("dt", "time_step", "mindelay", "maxdelay"):
            raise ValidationError(name, "not an argument of setup(); it takes timestep, min_delay and max_delay")
        warnings.warn(f"setup() ignores {name}; it takes max_delay, rng_seed, threads and target", stacklevel=3)
    return settings
