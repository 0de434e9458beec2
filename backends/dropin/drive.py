"""The most that can arrive at a cell in one tick, for the models that must refuse too much of it."""

from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Window


class DriveCheck:
    """Checks when it is made, and again whenever a source is about to send more spikes in a tick than so far."""

    def __init__(self, state: Any) -> None:
        cells = [population._cells for population in state.populations]
        self._guarded = {part.number: part for part in cells if part.model and part.model.check_drive}
        wires = [projection._wires for projection in state.projections] if self._guarded else []
        self._bundles = [bundle for part in wires for bundle in part.bundles() if bundle.target in self._guarded]
        self._most = {bundle.source: np.ones(cells[bundle.source].size, int) for bundle in self._bundles}
        self._check()

    def admit(self, window: Window) -> None:
        grown = False
        for population in self._most.keys() & window.inputs.keys():
            spikes, most = window.inputs[population], self._most[population]
            places, counts = np.unique(np.ceil(spikes.ticks).astype(int) * most.size + spikes.cells, return_counts=True)
            grown |= bool(np.any(counts > most[places % most.size]))
            np.maximum.at(most, places % most.size, counts)
        if grown:
            self._check()

    def _check(self) -> None:
        drives = {number: np.zeros((part.size, 2)) for number, part in self._guarded.items()}
        for bundle in self._bundles:
            weights, drive = bundle.weights * self._most[bundle.source][bundle.pre], drives[bundle.target]
            for side, share in enumerate((np.minimum(weights, 0), np.maximum(weights, 0))):
                drive[:, side] += np.bincount(bundle.post, share, len(drive))
        for number, part in self._guarded.items():
            part.model.check_drive(part.parameters, drives[number], part.state.dt)
