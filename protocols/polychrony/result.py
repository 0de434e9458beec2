"""The stored responses of the polychrony network."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.storage.reader import Stored, StoredResult

if TYPE_CHECKING:
    import neo

KIND = "polychrony"
POPULATIONS = ("excitatory", "inhibitory")
BLOCK = 10  # so many stimuli are interleaved, and their responses lie together in the store
ACTIVE_SHARE = 0.05  # the network is active if this share of its excitatory neurons fire


@dataclass(frozen=True)
class Responses:
    """The spikes of some presentations. Those of presentation p are starts[p]:starts[p + 1] of `neuron` and `tick`.

    Ticks count from the onset, and no (neuron, tick) occurs twice in one presentation.
    """

    neuron: np.ndarray
    tick: np.ndarray
    starts: np.ndarray
    stimulus: np.ndarray

    @classmethod
    def of(cls, neuron: np.ndarray, tick: np.ndarray, counts: Any, stimulus: Any) -> "Responses":
        starts = np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
        return cls(neuron.astype(np.int32), tick.astype(np.int32), starts, np.asarray(stimulus, np.int64))

    def __len__(self) -> int:
        return len(self.stimulus)

    @property
    def presentation(self) -> np.ndarray:
        """The presentation of each spike."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def where(self, kept: np.ndarray) -> "Responses":
        """The presentations under a mask."""
        if kept.all():
            return self
        spans = [slice(0), *map(slice, self.starts[:-1][kept], self.starts[1:][kept])]
        neuron, tick = (np.concatenate([values[span] for span in spans]) for values in (self.neuron, self.tick))
        return Responses.of(neuron, tick, np.diff(self.starts)[kept], self.stimulus[kept])


class Rates(NamedTuple):
    """Mean rates in Hz of one neuron, at `times` in ms since the onset of a stimulus that lasts for `duration`."""

    times: np.ndarray
    excitatory: np.ndarray
    inhibitory: np.ndarray
    duration: float


class PolychronyResult(StoredResult):
    """Every response of a run. Arrays such as `stimulus` and `held_out` have one entry for each presentation."""

    def __init__(self, stored: Stored) -> None:
        super().__init__(stored)
        self.backend: str = stored.parameters["backend"]
        self.dt: float = stored.parameters["model"]["dt"]
        self.stimuli: int = stored.summary["stimuli"]
        self.presentations: int = stored.parameters["code"]["presentations"]

    def __len__(self) -> int:
        return len(self.stimulus)

    def __repr__(self) -> str:
        return f"<PolychronyResult: {self.stimuli:,} stimuli on {self.backend}, in {self.path}>"

    @cached_property
    def stimulus(self) -> np.ndarray:
        return self._stored.array("stimulus")[:].astype(np.int64)

    @cached_property
    def held_out(self) -> np.ndarray:
        """Whether a presentation is a fresh one, kept back from the detector."""
        return self._stored.array("repeat")[:] >= self.presentations

    @cached_property
    def missing(self) -> np.ndarray:
        """Whether fewer than 5 % of the excitatory neurons fired."""
        return self._stored.array("active")[:] < ACTIVE_SHARE * self.size()

    @cached_property
    def ceaseless(self) -> np.ndarray:
        """Whether 5 % of the excitatory neurons, or more, still fired in the last 10 ms of the window."""
        return self._stored.array("still_active")[:] >= ACTIVE_SHARE * self.size()

    def size(self, population: str = "excitatory") -> int:
        return self._stored.summary["neurons"][checks.one_of("population", population, POPULATIONS)]

    def rates(self) -> Rates:
        excitatory, inhibitory = (
            self._stored.array(f"{name}_histogram")[:] * 1000 / (self.dt * len(self) * max(self.size(name), 1))
            for name in POPULATIONS
        )
        return Rates(np.arange(len(excitatory)) * self.dt, excitatory, inhibitory, self.parameters["code"]["duration"])

    def summary(self) -> dict[str, Any]:
        rates = self.rates()
        during = slice(round(rates.duration / self.dt))
        return {
            "backend": self.backend,
            "seed": self.seed,
            "stimuli": self.stimuli,
            "presentations": self.presentations,
            "responses": len(self),
            "missing": int(self.missing.sum()),
            "ceaseless": int(self.ceaseless.sum()),
            "excitatory_rate": float(rates.excitatory[during].mean()),
            "inhibitory_rate": float(rates.inhibitory[during].mean()),
            "warnings": self.warnings(),
            "path": str(self.path),
        }

    def warnings(self) -> list[str]:
        """What went wrong with the responses, in words."""
        troubles = (
            (self.missing, "got no response: the stimulus is too weak"),
            (self.ceaseless, "ended in ceaseless activity: lower the noise, raise the inhibition or widen the window"),
        )
        return [f"{hit.sum():,} of {len(self):,} presentations {what}" for hit, what in troubles if hit.any()]

    def responses(self, kept: np.ndarray, population: str = "excitatory") -> Responses:
        """The presentations under a mask. Reads all that lies between the first and the last."""
        starts = self._starts[checks.one_of("population", population, POPULATIONS)]
        kept = np.asarray(kept)
        if kept.dtype != bool or kept.shape != (len(self),):
            raise ValidationError(
                "kept", f"expected True or False for each of the {len(self):,} presentations, got {kept!r:.80}"
            )
        chosen = np.flatnonzero(kept)
        first, stop = (chosen[0], chosen[-1] + 1) if len(chosen) else (0, 0)
        spikes = slice(int(starts[first]), int(starts[stop]))
        neuron, tick = (self._stored.array(f"{population}_{name}")[spikes] for name in ("neuron", "tick"))
        between = Responses.of(neuron, tick, np.diff(starts[first : stop + 1]), self.stimulus[first:stop])
        return between.where(kept[first:stop])

    def to_neo(self, presentations: Iterable[int] | None = None, population: str = "excitatory") -> "neo.Block":
        """One segment for each presentation, with a train for each neuron and its onset at 0.

        Segments are annotated with `stimulus` and `held_out`. The default is every presentation.
        """
        import neo
        import quantities as pq
        from neo.core.spiketrainlist import SpikeTrainList

        asked = range(len(self)) if presentations is None else presentations
        if not isinstance(asked, Iterable):
            raise ValidationError("presentations", f"expected a list of their numbers, got {asked!r:.80}")
        indices = [checks.whole("presentations", index, least=0, most=len(self) - 1) for index in asked]
        kept = np.isin(np.arange(len(self)), indices)
        responses, place = self.responses(kept, population), np.cumsum(kept) - 1
        block = neo.Block(name=KIND, backend=self.backend, seed=self.seed)
        for index in indices:
            spikes = slice(*responses.starts[place[index] : place[index] + 2])
            segment = neo.Segment(
                name=f"presentation {index}", stimulus=int(self.stimulus[index]), held_out=bool(self.held_out[index])
            )
            segment.spiketrains = SpikeTrainList.from_spike_time_array(
                responses.tick[spikes] * self.dt,
                responses.neuron[spikes],
                all_channel_ids=list(range(self.size(population))),
                units="ms",
                t_start=0 * pq.ms,
                t_stop=self.parameters["code"]["window"] * pq.ms,
            )
            block.segments.append(segment)
        return block

    @cached_property
    def _starts(self) -> dict[str, np.ndarray]:
        counts = {name: self._stored.array(f"{name}_count")[:] for name in POPULATIONS}
        return {name: np.concatenate([[0], np.cumsum(count, dtype=np.int64)]) for name, count in counts.items()}
