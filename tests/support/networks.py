"""Networks for tests: the models read as circuits, and seeded random ones that often stay active."""

import numpy as np

from reverbnet.backends.reading import read_circuit


def circuit_of(model):
    return read_circuit(model.build, model.dt)


def random_build(seed, cells="any", lines="any", longest=12):
    """A `build(sim)` at dt 0.1 ms. `cells`: binding, intlif or mixed. `lines`: single, ordinary or mixed."""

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


def random_circuit(seed, **options):
    return read_circuit(random_build(seed, **options), 0.1)


def random_triggers(circuit, count, seed, window=15):
    return np.random.default_rng(seed).integers(window, size=(count, circuit.neurons), dtype=np.int32)
