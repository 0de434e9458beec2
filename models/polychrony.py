"""The chaotic network that turns a rate code into a temporal code (Kiselev 2014)."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

DELAYS = ("sphere", "permuted", "permuted-with-inputs")
MOST_NEURONS = 30_000
MOST_SYNAPSES = 20_000_000
MOST_TICKS = 10_000
# Sums of multiples of a power of two are exact, so the order in which a simulator adds spikes cannot matter.
WEIGHT_STEP = 2.0**-24

# The parameter that counts each pathway's synapses on one neuron, and the pathway's source and target.
PATHWAYS = {
    "e_from_e": ("excitatory", "excitatory"),
    "e_from_i": ("inhibitory", "excitatory"),
    "e_from_input_e": ("excitatory_inputs", "excitatory"),
    "e_from_input_i": ("inhibitory_inputs", "excitatory"),
    "i_from_e": ("excitatory", "inhibitory"),
    "i_from_i": ("inhibitory", "inhibitory"),
    "i_from_input_e": ("excitatory_inputs", "inhibitory"),
    "i_from_input_i": ("inhibitory_inputs", "inhibitory"),
}
_PARTS = ("excitatory", "inhibitory", "excitatory_inputs", "inhibitory_inputs")
_DELAY_RANGES = {
    "excitatory": "excitatory_delay",
    "inhibitory": "inhibitory_delay",
    "excitatory_inputs": "input_delay",
    "inhibitory_inputs": "inhibitory_delay",
}


class Preset(NamedTuple):
    """Changes to the defaults, and the detector's support that was calibrated with them, as a share."""

    changes: dict[str, Any]
    support: float | None


PRESETS = {
    "default": Preset({}, None),
    # A third of the input synapses and stronger recurrence, so that noise on the inputs weighs less.
    "noise-proof": Preset(
        {
            "e_from_input_e": 40,
            "e_from_e": 110,
            "i_from_e": 165,
            "i_from_input_i": 13,
            "refractory": 6.0,
            "inhibitory_weight": 3.0,
        },
        0.18,
    ),
}


class Populations(NamedTuple):
    excitatory: Any
    inhibitory: Any
    inputs: Any


@dataclass(frozen=True, kw_only=True)
class Polychrony:
    """Leaky integrate-and-fire neurons with threshold 1, wired at random to each other and to input nodes.

    `e_from_i` is the number of synapses on an excitatory neuron from inhibitory ones, `i_from_input_e` on an
    inhibitory neuron from excitatory input nodes, and so on. Weights are uniform from 0 to the given maximum.
    Times are in ms, and a delay is a range. An excitatory neuron's delay grows with the arc to its target on a sphere;
    `delays="permuted"` shuffles these delays among their synapses, and "permuted-with-inputs" among all
    excitatory synapses, those of the input nodes included.

    The defaults down to `i_from_i` are published; the rest are calibrated.
    """

    excitatory: int = 700
    inhibitory: int = 300
    excitatory_inputs: int = 700
    inhibitory_inputs: int = 300
    tau_m: float = 3.0
    excitatory_weight: float = 0.19
    excitatory_delay: tuple[float, float] = (1.0, 10.0)
    inhibitory_delay: tuple[float, float] = (1.0, 3.0)
    dimensions: int = 4
    delays: str = "sphere"
    e_from_i: int = 10
    i_from_i: int = 3

    e_from_e: int = 55
    e_from_input_e: int = 120
    e_from_input_i: int = 0
    i_from_e: int = 105
    i_from_input_e: int = 10
    i_from_input_i: int = 250
    inhibitory_weight: float = 0.32
    input_delay: tuple[float, float] = (1.0, 5.0)
    refractory: float = 8.0
    dt: float = 1.0

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            name: checks.positive(name, getattr(self, name)) for name in ("dt", "tau_m", "excitatory_weight")
        }
        checked |= {name: checks.whole(name, getattr(self, name), most=MOST_NEURONS) for name in _PARTS}
        checked["inhibitory_weight"] = checks.non_negative("inhibitory_weight", self.inhibitory_weight)
        checked["dimensions"] = checks.whole("dimensions", self.dimensions, least=2, most=100)
        checks.one_of("delays", self.delays, DELAYS)
        checks.ticks("refractory", self.refractory, self.dt, least=1, most=MOST_TICKS)
        checked["refractory"] = float(self.refractory)
        for name in dict.fromkeys(_DELAY_RANGES.values()):
            self._delay_ticks(name)
            checked[name] = tuple(map(float, getattr(self, name)))
        for name, (source, target) in PATHWAYS.items():
            checked[name] = checks.whole(name, getattr(self, name), least=0, most=checked[source] - (source == target))
        synapses = sum(checked[name] * checked[target] for name, (_, target) in PATHWAYS.items())
        if synapses > MOST_SYNAPSES:
            raise ValidationError("synapses", f"expected at most {MOST_SYNAPSES:,} in all, got {synapses:,}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Self:
        """A named network: "default", or "noise-proof", whose groups stay selective in 20 Hz of noise.

        The second wants a support of 0.18, which `polychrony_experiment(preset=name)` sets too.
        """
        return cls(**PRESETS[checks.one_of("preset", name, PRESETS)].changes | changes)

    @property
    def inputs(self) -> int:
        """The number of input nodes. The excitatory ones come first."""
        return self.excitatory_inputs + self.inhibitory_inputs

    def positions(self, seed: int = 0) -> np.ndarray:
        """Unit vectors (neurons, dimensions), the excitatory neurons first."""
        points = _generator(seed, 0).normal(size=(self.excitatory + self.inhibitory, self.dimensions))
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    def wiring(self, seed: int = 0) -> dict[str, np.ndarray]:
        """For each pathway, rows of (source, target, weight, delay in ms), counted within their populations.

        One seed gives the same synapses whatever the weights' maxima and the kind of delays.
        """
        positions = self.positions(seed)
        rows = {
            name: self._pathway(name, positions, _generator(seed, 2 + index)) for index, name in enumerate(PATHWAYS)
        }
        if self.delays != "sphere":
            sources = ("excitatory",) if self.delays == "permuted" else ("excitatory", "excitatory_inputs")
            shuffled = [rows[name] for name, (source, _) in PATHWAYS.items() if source in sources]
            delays = _generator(seed, 1).permutation(np.concatenate([part[:, 3] for part in shuffled]))
            for part in shuffled:
                part[:, 3], delays = delays[: len(part)], delays[len(part) :]
        return rows

    def build(self, sim: Any, inputs: Any = None, *, seed: int = 0) -> Populations:
        """Make the network, recording its spikes. `inputs` is your population of input nodes; the default is silent."""
        if inputs is None:
            inputs = sim.Population(self.inputs, sim.SpikeSourceArray(), label="inputs")
        elif getattr(inputs, "size", None) != self.inputs or not hasattr(inputs, "all_cells"):
            raise ValidationError("inputs", f"expected a PyNN population of {self.inputs:,} nodes, got {inputs!r:.80}")
        cell = {"v_rest": 0.0, "v_reset": 0.0, "v_thresh": 1.0, "tau_m": self.tau_m, "tau_refrac": self.refractory}
        cells = {
            name: sim.Population(getattr(self, name), sim.IF_curr_delta(**cell), initial_values={"v": 0.0}, label=name)
            for name in ("excitatory", "inhibitory")
        }
        sources = cells | {
            "excitatory_inputs": inputs[: self.excitatory_inputs],
            "inhibitory_inputs": inputs[self.excitatory_inputs :],
        }
        for name, rows in self.wiring(seed).items():
            source, target = PATHWAYS[name]
            if len(rows):
                connector = sim.FromListConnector(rows, column_names=["weight", "delay"])
                receptor = source.removesuffix("_inputs")
                sim.Projection(
                    sources[source], cells[target], connector, sim.StaticSynapse(), receptor_type=receptor, label=name
                )
        for population in cells.values():
            population.record("spikes")
        return Populations(cells["excitatory"], cells["inhibitory"], inputs)

    def _pathway(self, name: str, positions: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        source, target = PATHWAYS[name]
        count, targets, recurrent = getattr(self, name), getattr(self, target), source == target
        candidates = getattr(self, source) - recurrent
        pre = np.concatenate([generator.choice(candidates, count, replace=False) for _ in range(targets)])
        post = np.repeat(np.arange(targets), count)
        if recurrent:
            pre += pre >= post  # skips the neuron itself

        most = self.excitatory_weight if source.startswith("excitatory") else -self.inhibitory_weight
        weights = np.trunc(generator.random(len(pre)) * most / WEIGHT_STEP) * WEIGHT_STEP
        shortest, longest = self._delay_ticks(_DELAY_RANGES[source])
        if source == "excitatory":
            ends = positions[post + (self.excitatory if target == "inhibitory" else 0)]
            arcs = np.arccos(np.clip(np.einsum("ij,ij->i", positions[pre], ends), -1, 1))
            ticks = np.rint(shortest + (longest - shortest) * arcs / np.pi)
        else:
            ticks = generator.integers(shortest, longest, len(pre), endpoint=True)
        return np.column_stack([pre, post, weights, ticks * self.dt])

    def _delay_ticks(self, name: str) -> tuple[int, int]:
        bounds = getattr(self, name)
        if not isinstance(bounds, tuple | list) or len(bounds) != 2:
            raise ValidationError(name, f"expected the shortest and the longest delay in ms, got {bounds!r}")
        shortest = checks.ticks(name, bounds[0], self.dt, least=1, most=MOST_TICKS)
        return shortest, checks.ticks(name, bounds[1], self.dt, least=shortest, most=MOST_TICKS)


def _generator(seed: int, stream: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(checks.whole("seed", seed, least=0), spawn_key=(0, stream)))
