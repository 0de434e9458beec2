from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest

from reverbnet import StoreError, ValidationError, analysis, protocols
from reverbnet.models import Lattice
from reverbnet.models.voltage import SUBLEVELS
from reverbnet.protocols.stability import run
from reverbnet.protocols.stability.perturbations import VoltageSteps
from reverbnet.protocols.storage.writer import Store

from support import stepper
from support.networks import circuit_of
from support.sweeps import QUICKLY, loop, random_sweep, swept


def moved_impulses(circuit, state, size):
    for line, (start, stop) in enumerate(pairwise(circuit.line_columns)):
        for column, shift in product(range(start, stop), (size, -size)):
            changed, allowed = state.copy(), range(1, circuit.latency[line])
            changed[column] += shift
            held = changed[start:stop][changed[start:stop] > 0]
            if state[column] in allowed and changed[column] in allowed and (np.diff(held) < 0).all():
                yield changed


def changed_voltages(circuit, state, percent):
    for (neuron, (start, stop)), sign in product(enumerate(pairwise(circuit.cell_columns)), (1, -1)):
        cell, changed = stepper.cell_of(circuit, neuron), state.copy()
        if isinstance(cell, stepper.IntegerLIF):
            if 0 < (voltage := cell.voltage(state[start:stop].tolist()) * (1 + sign * percent / 100)) < cell.v_thresh:
                changed[start:stop] = cell.coded(voltage)
                yield changed
        elif isinstance(cell, stepper.Loihi):
            changed[start + 1] = round(int(state[start + 1]) * (1 + sign * percent / 100))
            if changed[start + 1] != state[start + 1] and abs(changed[start + 1]) < 2**23:
                yield changed


def ends_by_number(sweep, stability):
    cycles = {r.number: (r.period_ticks, tuple(r.state)) for r in [*sweep.regimes, *stability.new_regimes]}
    return cycles | {0: "dead", -1: "unsettled"}


def everything(stability):
    return [np.stack(stability.transitions(label)).tolist() for label in stability.perturbations]


def test_the_lattice_has_the_published_counts_of_stable_regimes(lattice_stability):
    expected = {"voltage 0.5%": 47, "voltage 0.1%": 81, "voltage 1 step": 102, "line 1 tick": 31}
    assert lattice_stability.summary()["stable"] == expected


@pytest.mark.parametrize(
    ("seed", "cells", "lines"),
    [*product([0, 3, 5, 21], ["any"], ["any"]), *product([2, 3, 9], ["binding"], ["ordinary"])],
)
def test_every_trial_ends_as_on_the_plain_stepper(seed, cells, lines):
    sweep = random_sweep(seed, cells=cells, lines=lines)
    circuit, voltages = (
        sweep.circuit,
        [30] * any(group.definition.voltage is not None for group in sweep.circuit.groups),
    )
    stability = protocols.run_stability(sweep, voltage=voltages, ticks=3, **QUICKLY)
    ends = ends_by_number(sweep, stability)
    assert len(set(ends.values())) == len(ends)
    kinds = [("line 1 tick", moved_impulses, 1), ("line 3 ticks", moved_impulses, 3)]
    kinds += [("voltage 30%", changed_voltages, 30) for _ in voltages]
    regime = min(sweep.regimes, key=lambda regime: regime.period_ticks)
    cycle = stepper.trace(circuit, regime.period_ticks, state=regime.state)
    for label, perturb, size in kinds:
        trials = (changed for state in cycle for changed in perturb(circuit, state, size))
        expected = Counter(stepper.settle(circuit, sweep.limit, state=state)[0] for state in trials)
        rows = zip(*stability.transitions(label), strict=True)
        assert {ends[end]: count for source, end, count in rows if source == regime.number} == expected


def test_a_step_carries_into_the_next_level_but_not_to_the_threshold():
    circuit = circuit_of(Lattice(rows=1, columns=2))
    rest, states = stepper.cell_of(circuit, 0).rest, circuit.at_rest(1)
    states[0, -4:] = [rest, SUBLEVELS - 1, 1, 0]
    changed = VoltageSteps(1).changes(circuit, states).applied(states, slice(None))
    expected = [[rest, SUBLEVELS - 2, 1, 0], [rest, SUBLEVELS - 1, 1, 1], [rest, SUBLEVELS - 1, 0, 0]]
    assert changed[:, -4:].tolist() == expected


def test_the_matrix_has_every_trial_and_the_regimes_that_no_stimulus_reaches(lattice_stability):
    matrix = analysis.transition_matrix(lattice_stability, "line 1 tick")
    source, destination, trials = lattice_stability.transitions("line 1 tick")
    columns = [matrix.destinations.tolist().index(end) for end in destination]
    assert matrix.trials[source - 1, columns].tolist() == trials.tolist()
    assert matrix.trials.sum() == trials.sum()
    assert matrix.destinations.max() > 102
    rates = analysis.return_rates(lattice_stability, "line 1 tick")
    np.testing.assert_allclose(rates, matrix.trials.diagonal() / matrix.trials.sum(axis=1))


def test_binding_neurons_have_only_their_lines_perturbed(ring, tmp_path):
    assert protocols.run_stability(ring, **QUICKLY).perturbations == ("line 1 tick",)
    with pytest.raises(ValidationError, match="no voltage"):
        protocols.run_stability(ring, voltage=1, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "bad", [{"voltage": 0}, {"voltage": [101]}, {"voltage": "1"}, {"steps": 0.5}, {"ticks": [-1]}, {"backend": "gpu"}]
)
def test_a_size_that_cannot_be_meant_is_refused(lattice, bad):
    with pytest.raises(ValidationError, match=f"^{next(iter(bad))}"):
        protocols.run_stability(lattice, **bad)


@pytest.mark.parametrize("backend", ["brian2", "nest"])
def test_the_simulators_find_the_same_transitions(backend):
    sweep = swept(Lattice(rows=2, columns=2, weight=7.5, window=3))
    compiled = protocols.run_stability(sweep, voltage=10, workers=1)
    assert compiled.replayed
    assert compiled.summary()["unstable"]["voltage 10%"]
    assert everything(protocols.run_stability(sweep, voltage=10, backend=backend, workers=1)) == everything(compiled)


def test_an_interrupted_run_resumes_to_the_same_numbers(lattice, lattice_stability, tmp_path, monkeypatch):
    commit = Store.commit

    def commit_some(store, rows):
        if store.chunks == 3:
            raise KeyboardInterrupt
        commit(store, rows)

    monkeypatch.setattr(run, "_CHUNK_VALUES", 2**20)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "commit", commit_some)
        with pytest.raises(KeyboardInterrupt):
            protocols.run_stability(lattice, out=tmp_path, **QUICKLY)
    protocols.run_stability(lattice, out=tmp_path, verify=False, workers=2)
    assert everything(protocols.load(tmp_path)) == everything(lattice_stability)


def test_a_folder_with_another_sweeps_stability_is_refused(ring, tmp_path):
    protocols.run_stability(ring, out=tmp_path, **QUICKLY)
    with pytest.raises(StoreError, match="another experiment"):
        protocols.run_stability(swept(loop()), out=tmp_path, **QUICKLY)
