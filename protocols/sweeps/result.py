"""A stored sweep: the regime and relaxation time of each stimulus, and what each regime is."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.circuit import Circuit, States
from reverbnet.protocols.storage.reader import Stored, StoredResult
from reverbnet.protocols.sweeps.stimuli import Stimuli, stored_stimuli

if TYPE_CHECKING:
    import neo

KIND = "sweep"


@dataclass(frozen=True, eq=False)
class Regime:
    """A cycle of states. `state` is the least of them, and phase 0 of the spikes."""

    number: int
    period_ticks: int
    domain_size: int
    first_stimulus: int
    state: States = field(repr=False)
    spike_ticks: NDArray[np.int64] = field(repr=False)  # within one period
    spike_neurons: NDArray[np.int64] = field(repr=False)
    _circuit: Circuit = field(repr=False)

    @property
    def period(self) -> float:
        """In ms."""
        return round(self.period_ticks * self._circuit.dt, 9)

    @property
    def firing(self) -> tuple[str, ...]:
        """The names of the neurons that fire in it."""
        return tuple(map(self._circuit.name, np.unique(self.spike_neurons).tolist()))

    def spiketrains(self, periods: int = 1) -> "list[neo.SpikeTrain]":
        """One Neo spike train for each neuron, over so many periods."""
        import neo

        dt = self._circuit.dt
        starts = self.period_ticks * np.arange(checks.whole("periods", periods))[:, None]
        return [
            neo.SpikeTrain(
                (starts + self.spike_ticks[self.spike_neurons == neuron]).ravel() * dt,
                units="ms",
                t_stop=periods * self.period_ticks * dt,
                name=self._circuit.name(neuron),
                neuron=neuron,
                regime=self.number,
            )
            for neuron in range(self._circuit.neurons)
        ]


class SweepResult(StoredResult):
    """`regimes[k]` is regime number k + 1. The per-stimulus arrays stay on disk until they are sliced."""

    def __init__(self, stored: Stored) -> None:
        super().__init__(stored)
        self.backend: str = stored.parameters["backend"]
        self.name: str = stored.parameters["name"]
        self.limit: int = stored.parameters["limit"]
        self.circuit = Circuit.from_json(stored.parameters["circuit"])
        self.dt = self.circuit.dt
        self.dead: int = stored.summary["dead"]
        self.unsettled: int = stored.summary["unsettled"]
        self.replayed: int = stored.summary["replayed"]  # stimuli checked on Brian2
        self.replayed_regimes: int = stored.summary.get("replayed_regimes", 0)  # whose spikes were checked there

    def __repr__(self) -> str:
        return f"<SweepResult of {self.name}: {len(self.stimuli):,} stimuli, {len(self.regimes):,} regimes>"

    @property
    def regime_of(self) -> Any:
        """For each stimulus, its regime's number: 0 if it died, −1 if it had not settled within the limit."""
        return self._stored.array("regime")

    @property
    def relaxation_ticks(self) -> Any:
        """For each stimulus, the ticks from its last trigger to its regime, or to death; 0 if unsettled."""
        return self._stored.array("relaxation")

    @cached_property
    def stimuli(self) -> Stimuli:
        return stored_stimuli(
            self.parameters["stimuli"], self.circuit.neurons, self.seed, lambda: self._stored.array("stimuli")
        )

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        names = ("period", "domain_size", "first_stimulus", "state", "spike_count", "spikes")
        periods, sizes, firsts, states, counts, spikes = (self._stored.array(name)[:] for name in names)
        of_regime = np.split(spikes.astype(np.int64), np.cumsum(counts)[:-1])
        return tuple(
            Regime(k + 1, int(periods[k]), int(sizes[k]), int(firsts[k]), states[k], ticks, neurons, self.circuit)
            for k in range(len(periods))
            for ticks, neurons in [of_regime[k].T]
        )

    @property
    def entropy_bits(self) -> float:
        """Shannon's, over the regimes' shares of the settled stimuli, the dead state included."""
        sizes = np.array([self.dead, *(regime.domain_size for regime in self.regimes)], dtype=np.float64)
        sizes = sizes[sizes > 0]
        return float(np.sum(sizes / sizes.sum() * np.log2(sizes.sum() / sizes)))

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "backend": self.backend,
            "stimuli": len(self.stimuli),
            "stimulus_set": self.stimuli.kind,
            "dead": self.dead,
            "unsettled": self.unsettled,
            "regimes": len(self.regimes),
            "periods": [regime.period_ticks for regime in self.regimes],
            "domain_sizes": [regime.domain_size for regime in self.regimes],
            **({"neuron_names": list(self.circuit.names)} if self.circuit.names else {}),
            "entropy_bits": self.entropy_bits,
            "replayed": self.replayed,
            "replayed_regimes": self.replayed_regimes,
            "dt": self.dt,
            "limit": self.limit,
            "seed": self.seed,
            "path": str(self.path),
        }
