"""Networks for tests: the models read as circuits, and seeded random ones that often stay active."""

import numpy as np

from reverbnet.backends.reading import read_circuit

from support.random_cells import random_cell


def circuit_of(model):
    return read_circuit(model.build, model.dt)


def random_build(seed, cells="any", lines="any", longest=12):
    """A `build(sim)` at dt 0.1 ms. `cells`: binding, intlif or mixed. `lines`: single, ordinary or mixed.

    Networks with inhibition have the `cells` loihi, threshold, own (of a random definition), or all: two or three
    kinds.
    """
    if cells in ("loihi", "threshold", "own", "all"):
        return lambda sim: _build_with_inhibition(sim, seed, cells, lines, longest)

    def build(sim):
        rng = np.random.default_rng(seed)
        cell_kind = rng.choice(["binding", "intlif", "mixed"]) if cells == "any" else cells
        line_kind = rng.choice(["single", "single", "ordinary", "mixed"]) if lines == "any" else lines
        size = int(rng.integers(2, 7))
        binding = {"binding": size, "intlif": 0, "mixed": size // 2}[cell_kind]
        needed = rng.integers(1, size + 1, size)
        populations = []
        if binding:
            tau = rng.integers(1, 2 * longest, binding) / 10
            populations.append(sim.Population(binding, sim.BindingNeuron(threshold=needed[:binding], tau=tau)))
        if size > binding:
            cell = sim.IntegerLIF(v_thresh=1.5 * needed[binding:], tau_m=rng.uniform(0.2, 3, size - binding))
            populations.append(sim.Population(size - binding, cell))
        for pre in populations:
            for post in populations:
                counts = isinstance(post.celltype, sim.BindingNeuron)
                rows = [
                    (
                        a,
                        b,
                        rng.choice([0, 1, 1, 1, 2, 3]) if counts else rng.uniform(1, 4),
                        rng.integers(2, longest + 1) / 10,
                    )
                    for a in range(pre.size)
                    for b in range(post.size)
                    for _ in range(rng.choice([0, 1, 1, 1, 1, 2]))
                ]
                single = rng.random() < {"single": 1, "ordinary": 0, "mixed": 0.5}[line_kind]
                if rows:
                    synapse = sim.SingleImpulseLine() if single else sim.StaticSynapse()
                    sim.Projection(pre, post, sim.FromListConnector(rows), synapse)

    return build


def _build_with_inhibition(sim, seed, cells, lines, longest):
    rng = np.random.default_rng(seed)
    kinds = ["loihi", "threshold", "own", "binding", "intlif"]
    chosen = rng.choice(kinds, rng.integers(2, 4), replace=False) if cells == "all" else [cells]
    sizes = rng.integers(1, 3, len(chosen)) if cells == "all" else [rng.integers(2, 7)]
    parts = [_random_cells(sim, rng, seed, kind, int(size)) for kind, size in zip(chosen, sizes, strict=True)]
    share = {"single": 1, "ordinary": 0, "mixed": 0.5, "any": rng.choice([0, 0, 0.5])}[lines]
    longest = rng.choice([2, 4, longest])
    for pre, _, _ in parts:
        for post, weights, least in parts:
            pairs = [(a, b) for a in range(pre.size) for b in range(post.size) for _ in range(rng.choice([0, 1, 1, 2]))]
            if rows := [(a, b, rng.choice(weights), rng.integers(least, longest + 1) / 10) for a, b in pairs]:
                synapse = sim.SingleImpulseLine() if rng.random() < share else sim.StaticSynapse()
                sim.Projection(pre, post, sim.FromListConnector(rows), synapse)


def _random_cells(sim, rng, seed, kind, size):
    """A population, the weights that suit it, and its least latency."""
    if kind == "loihi":
        cell = sim.LoihiNeuron(
            decay_u=rng.choice([0, 1000, 2048, 3000, 4096, 4096], size),
            decay_v=rng.choice([0, 700, 2048, 4096], size),
            threshold=rng.integers(400, size=size),
            refractory=rng.integers(1, 5, size),
            bias=rng.choice([0, 0, 0, -900, 2500, 2**19], size) * rng.integers(2),
        )
        weights, least = [*rng.integers(-255, 0, 5), *rng.integers(90, 256, 13), 32_767, -32_767], 1
    elif kind == "threshold":
        cell, weights, least = sim.ThresholdNeuron(threshold=rng.choice([-1, 0, 0, 0, 1], size)), [-2, -1, 1, 1, 2], 1
    elif kind == "own":
        cell = random_cell(seed)(threshold=rng.integers(-2, 9, size), leak=rng.integers(4, size=size))
        weights, least = [-100, -3, -1, 0, 1, 2, 5, 7, 200], 1
    elif kind == "binding":
        cell, weights, least = sim.BindingNeuron(threshold=rng.integers(1, 4, size), tau=0.4), [1, 1, 2], 2
    else:
        cell, weights, least = sim.IntegerLIF(v_thresh=3.0, tau_m=0.2), rng.uniform(1, 4, 4), 2
    return sim.Population(size, cell), weights, least


def random_circuit(seed, **options):
    return read_circuit(random_build(seed, **options), 0.1)


def random_triggers(circuit, count, seed, window=15):
    return np.random.default_rng(seed).integers(window, size=(count, circuit.neurons), dtype=np.int32)
