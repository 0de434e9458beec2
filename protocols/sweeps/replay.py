"""Checking a compiled sweep on Brian2. It is read from the store, so that numbering and writing are checked too."""

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import States
from reverbnet.models.errors import VerificationError
from reverbnet.models.settled import Settled
from reverbnet.protocols.running import notice
from reverbnet.protocols.storage.writer import Store
from reverbnet.protocols.sweeps.runner import CircuitRunner, replay_choice
from reverbnet.protocols.sweeps.spikes import RegimeSpikes, regime_spikes
from reverbnet.protocols.sweeps.stimuli import Stimuli


def replay(
    runner: CircuitRunner, stimuli: Stimuli, store: Store, spikes: RegimeSpikes, seed: int, progress: bool
) -> dict[str, int]:
    """Each regime's first stimulus, a sample of the others, and each regime's spikes. Returns how many of each."""
    array = store.array
    runs = replay_choice(array("first_stimulus")[:], len(stimuli), seed)
    claimed = Settled(array("regime")[runs], array("relaxation")[runs], array("period")[:], array("state")[:])
    with notice.if_slow(f"Replaying {len(runs):,} stimuli on Brian2 (--no-verify skips this)", progress):
        runner.replay(None, stimuli[runs], claimed)
        _replay_spikes(CircuitRunner(runner.circuit, "brian2"), claimed.states, claimed.periods, spikes)
    return {"replayed": len(runs), "replayed_regimes": len(claimed.periods)}


def _replay_spikes(brian2: CircuitRunner, states: States, periods: NDArray[np.int64], stored: RegimeSpikes) -> None:
    ours, theirs = stored.by_regime(), regime_spikes(brian2, states, periods).by_regime()
    for number, (one, other) in enumerate(zip(ours, theirs, strict=True), 1):
        if not np.array_equal(one, other):
            differing = set(map(tuple, one.tolist())) ^ set(map(tuple, other.tolist()))
            where = "neuron {1} at tick {0}".format(*min(differing)) if differing else "their order"
            raise VerificationError(
                f"the compiled kernel and Brian2 disagree on the spikes of regime {number}, first in {where}. "
                "This is a fault in reverbnet; please report it, and use the brian2 backend meanwhile"
            )
