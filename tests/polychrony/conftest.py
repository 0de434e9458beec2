import numpy as np
import pytest

from reverbnet import models, protocols

from support import plain_detector

NEURONS = 30


@pytest.fixture(scope="session")
def start():
    """The paper's starting point, on a seed that is neither a calibration seed nor a reported one."""
    return protocols.run_polychrony(models.Polychrony(), protocols.RateCode(stimuli=3), seed=11, workers=1)


@pytest.fixture(scope="session")
def small():
    """A tenth of the network, for tests of bookkeeping."""
    sizes = {"excitatory": 70, "inhibitory": 30, "excitatory_inputs": 70, "inhibitory_inputs": 30}
    synapses = {"e_from_e": 30, "e_from_input_e": 50, "i_from_e": 60, "i_from_input_i": 10}
    return models.Polychrony(**sizes, **synapses)


@pytest.fixture(scope="session")
def planted():
    """Three patterns, shifted and thinned, in 20 Hz noise. Each has every neuron once, so counts tell nothing."""
    generator = np.random.default_rng(5)
    patterns = {}
    for label in ("a", "b", "c"):
        ticks = generator.integers(0, 30, NEURONS)
        patterns[label] = set(enumerate((ticks - ticks.min()).tolist()))
    labels = list(patterns) * 30
    trials = []
    for label in labels:
        shift = int(generator.integers(0, 70))
        kept = {(neuron, tick + shift) for neuron, tick in sorted(patterns[label]) if generator.random() < 0.85}
        noise = set(map(tuple, np.argwhere(generator.random((NEURONS, 100)) < 0.02).tolist()))
        trials.append(plain_detector.trains(kept | noise, NEURONS))
    return patterns, trials, labels
