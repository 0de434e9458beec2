"""What a simulation asks of each of its parts: the cells of a population, connections, a current source."""

from typing import Any

from reverbnet.backends.dropin.engine import Engine, Window


class Part:
    """`draws` says whether it uses random numbers during a run, and `values_per_tick` what it adds to a window."""

    model: Any = None

    @property
    def draws(self) -> bool:
        return bool(self.model and self.model.draws)

    @property
    def values_per_tick(self) -> float:
        return 0.0

    def restart(self) -> None:
        """The simulation is back at time 0, on an engine that knows nothing of this part."""

    def redraw(self) -> None:
        """The simulation's random numbers start afresh at the present tick."""

    def send_changes(self, engine: Engine) -> None:
        """A run begins."""

    def contribute(self, window: Window) -> None:
        """Add its input for the next stretch."""
