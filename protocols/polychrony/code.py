"""Rate-coded stimuli over background noise, and the order in which they are presented."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.polychrony import MOST_TICKS, Polychrony

MOST_STIMULI = 10_000
MOST_PRESENTATIONS = 10_000
QUIET_MS = 10.0  # the end of a window, by which the response should have faded
_NODES, _SPIKES, _ORDER = 1, 2, 3  # random streams; 0 is the wiring's


@dataclass(frozen=True, kw_only=True)
class RateCode:
    """What the network is shown. Rates are in Hz and times in ms; the defaults are the paper's starting point.

    A stimulus makes its own input nodes fire at `rate` for `duration`; all nodes fire at `noise` throughout.
    `stimuli` is a count, and each then has `nodes` random nodes, excitatory and inhibitory in the network's
    proportion; or it lists each stimulus's nodes. A stimulus has `presentations` in which to find its group, and
    `held_out` more in which to test it. Each has a `window` to itself.
    """

    stimuli: int | Sequence[Sequence[int]] = 10
    presentations: int = 100
    held_out: int = 20
    nodes: int = 100
    rate: float = 300.0
    noise: float = 3.0
    duration: float = 30.0
    window: float = 100.0

    def __post_init__(self) -> None:
        checked = {
            "stimuli": _checked_stimuli(self.stimuli),
            "presentations": checks.whole("presentations", self.presentations, most=MOST_PRESENTATIONS),
            "held_out": checks.whole("held_out", self.held_out, least=0, most=MOST_PRESENTATIONS),
            "nodes": checks.whole("nodes", self.nodes),
            "rate": checks.non_negative("rate", self.rate),
            "noise": checks.non_negative("noise", self.noise),
            "duration": checks.positive("duration", self.duration),
            "window": checks.positive("window", self.window),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.window < (least := self.duration + QUIET_MS):
            raise ValidationError(
                "window", f"expected at least {least:g} ms, for the stimulus and a pause; got {self.window:g} ms"
            )

    @property
    def count(self) -> int:
        """The number of stimuli."""
        return self.stimuli if isinstance(self.stimuli, int) else len(self.stimuli)

    def check(self, model: Polychrony) -> None:
        """Refuse what this network's input nodes and time step cannot carry."""
        if not isinstance(self.stimuli, int):
            checks.whole("stimuli: node", max(map(max, self.stimuli)), least=0, most=model.inputs - 1)
        elif self.nodes > model.inputs:
            raise ValidationError(
                "nodes", f"expected at most the {model.inputs:,} input nodes that exist, got {self.nodes:,}"
            )
        for name in ("rate", "noise"):
            if (rate := getattr(self, name)) * model.dt > 1000:
                raise ValidationError(
                    name, f"expected at most {1000 / model.dt:g} Hz, a spike in every tick; got {rate:g} Hz"
                )
        for name in ("duration", "window"):
            checks.ticks(name, getattr(self, name), model.dt, least=1, most=MOST_TICKS)

    def nodes_of(self, model: Polychrony, stimulus: int, seed: int = 0) -> np.ndarray:
        """A stimulus's input nodes. They do not depend on how many other stimuli there are."""
        self.check(model)
        stimulus = checks.whole("stimulus", stimulus, least=0, most=self.count - 1)
        if not isinstance(self.stimuli, int):
            return np.array(self.stimuli[stimulus])
        generator = _generator(seed, _NODES, stimulus)
        excitatory = round(self.nodes * model.excitatory_inputs / model.inputs)
        return np.sort(
            np.concatenate(
                [
                    generator.permutation(model.excitatory_inputs)[:excitatory],
                    generator.permutation(np.arange(model.excitatory_inputs, model.inputs))[: self.nodes - excitatory],
                ]
            )
        )

    def spike_times(self, model: Polychrony, shown: Sequence[tuple[int, int]], seed: int = 0) -> list[np.ndarray]:
        """Each input node's spikes in ms, when these (stimulus, repeat) pairs fill one window after another.

        A node fires in a tick with probability rate × dt. Equal pairs have equal spikes.
        """
        duration, window = round(self.duration / model.dt), round(self.window / model.dt)
        nodes = {stimulus: self.nodes_of(model, stimulus, seed) for stimulus in {pair[0] for pair in shown}}
        cells, total = model.inputs * window, len(shown) * window
        keys = [np.empty(0, np.int64)]  # node * total + tick
        for place, (stimulus, repeat) in enumerate(shown):
            generator = _generator(seed, _SPIKES, stimulus, checks.whole("repeat", repeat, least=0))
            row, tick = np.nonzero(generator.random((len(nodes[stimulus]), duration)) < self.rate * model.dt / 1000)
            keys.append(nodes[stimulus][row] * total + place * window + tick)
            noisy = generator.choice(cells, generator.binomial(cells, self.noise * model.dt / 1000), replace=False)
            keys.append(noisy // window * total + place * window + noisy % window)
        ordered = np.sort(np.concatenate(keys))
        node, tick = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], max(total, 1))
        return np.split(tick * model.dt, np.searchsorted(node, np.arange(1, model.inputs)))


def interleaved(stimuli: range, repeats: range, seed: int) -> list[tuple[int, int]]:
    """Rounds of (stimulus, repeat), each shuffled, so that the previous response says nothing of the next stimulus."""
    return [
        (int(stimulus), repeat)
        for repeat in repeats
        for stimulus in _generator(seed, _ORDER, stimuli.start, repeat).permutation(stimuli)
    ]


def _generator(seed: int, *stream: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(checks.whole("seed", seed, least=0), spawn_key=stream))


def _checked_stimuli(stimuli: Any) -> int | tuple[tuple[int, ...], ...]:
    if not _is_list(stimuli):
        return checks.whole("stimuli", stimuli, most=MOST_STIMULI)
    checks.whole("stimuli", len(stimuli), most=MOST_STIMULI)
    listed = []
    for index, nodes in enumerate(stimuli):
        place = f"stimuli[{index}]"
        if not _is_list(nodes) or not len(nodes):
            raise ValidationError(place, f"expected a list of input nodes, got {nodes!r}")
        listed.append(tuple(sorted({checks.whole(place, node, least=0) for node in nodes})))
        if len(listed[-1]) < len(nodes):
            raise ValidationError(place, "expected the numbers of distinct input nodes, got one of them twice")
    return tuple(listed)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)
