import numpy as np
import pytest
import quantities as pq
from elephant.statistics import mean_firing_rate

from reverbnet import StoreError, ValidationError, VerificationError, models, protocols
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.backends.compiled.regimes import Regimes
from reverbnet.backends.compiled.search import Search
from reverbnet.protocols.sweeps import tally
from reverbnet.protocols.sweeps.runner import CircuitRunner
from reverbnet.protocols.sweeps.spans import Spans
from reverbnet.protocols.sweeps.stimuli import SampledStimuli

from support import stepper
from support.networks import circuit_of, random_build


def content(result):
    regimes = [
        (
            r.period_ticks,
            r.domain_size,
            r.first_stimulus,
            *(a.tolist() for a in (r.state, r.spike_ticks, r.spike_neurons)),
        )
        for r in result.regimes
    ]
    return result.regime_of[:].tolist(), result.relaxation_ticks[:].tolist(), regimes, result.dead, result.unsettled


@pytest.mark.parametrize("backend", ["brian2", "nest"])
@pytest.mark.parametrize(
    ("network", "options"),
    [
        (models.Ring(net=4), {}),
        (models.Ring(net=1, stimuli="extended"), {}),
        (models.Ring(net=2, single_impulse=False, threshold=3), {"limit": 200}),
        (models.Lattice(), {"sample": 150}),
        (random_build(1, "binding", "ordinary"), {"window": 9, "sample": 60, "limit": 300}),
        (random_build(7, "intlif", "single"), {"window": 9, "sample": 60, "limit": 300}),
        (random_build(9, "mixed", "mixed"), {"window": 9, "sample": 60, "limit": 300}),
    ],
)
def test_the_simulators_agree_with_the_kernel_on_every_stimulus(network, options, backend):
    simulated = protocols.sweep(network, backend=backend, workers=1, **options)
    assert simulated.backend == backend
    assert simulated.regimes
    assert content(simulated) == content(protocols.sweep(network, verify=False, **options))


def test_chunks_and_workers_change_nothing(monkeypatch):
    ring = models.Ring(net=3, stimuli="extended")
    whole = content(protocols.sweep(ring, verify=False, workers=1))
    monkeypatch.setattr(Spans, "fitted", lambda runner, stimuli: Spans(runner, stimuli, 777))
    assert content(protocols.sweep(ring, verify=False, workers=3)) == whole


def test_only_runs_that_do_not_merge_get_small_chunks():
    delays = 0.2 * np.random.default_rng(0).integers(10, 41, (6, 6))
    lines = [(a, b, delays[a, b], 1) for a in range(6) for b in range(6) if a != b]
    slow_but_merging = models.Wired(dt=0.2, cell="binding", threshold=4, lines=lines)
    sizes = [
        Spans.fitted(CircuitRunner(circuit_of(model), "compiled"), SampledStimuli(model.size, 5, 10**8, 0)).batch
        for model in (slow_but_merging, models.Lattice(rows=5, columns=5))
    ]
    assert sizes == [2**20, 64]


def test_regimes_are_numbered_by_their_first_stimulus_and_spike_as_the_stepper_does():
    result = protocols.sweep(models.Ring(net=4), verify=False)
    regime_of = result.regime_of[:].tolist()
    assert [r.first_stimulus for r in result.regimes] == sorted(regime_of.index(r.number) for r in result.regimes)
    for regime in result.regimes:
        assert regime.domain_size == regime_of.count(regime.number)
        fired = result.circuit.fired(stepper.trace(result.circuit, 2 * regime.period_ticks, state=regime.state))
        for neuron, train in enumerate(regime.spiketrains(periods=2)):
            assert np.allclose(train.magnitude, 0.2 * np.flatnonzero(np.roll(fired[:, neuron], 1)))
    assert mean_firing_rate(result.regimes[0].spiketrains()[0]).rescale(pq.Hz).item() == pytest.approx(1000 / 2.2)


def test_a_run_past_the_limit_is_unsettled_and_not_dead_or_periodic():
    ring = models.Ring(net=8)
    full, cut = protocols.sweep(ring, verify=False), protocols.sweep(ring, verify=False, limit=60)
    periods = np.array([0, *(regime.period_ticks for regime in full.regimes)])
    late = full.relaxation_ticks[:] + periods[full.regime_of[:]] > 60
    assert np.array_equal(cut.regime_of[:] == -1, late)
    assert 0 < cut.unsettled == late.sum() < len(late)
    assert cut.dead + cut.unsettled + sum(regime.domain_size for regime in cut.regimes) == 13**4


def test_the_users_own_stimuli_are_stored_with_the_result(tmp_path):
    rows = [[0, 0, 0, 0, 0], [-1, -1, 3, -1, -1], [300] * 5, [-1] * 5]
    protocols.sweep(models.Ring(net=4), stimuli=rows, out=tmp_path)
    result = protocols.load(tmp_path)
    assert result.stimuli[:].tolist() == rows
    assert result.regime_of[:].tolist() == [1, 0, 1, 0]
    assert result.relaxation_ticks[[1, 3]].tolist() == [11, 0]
    with pytest.raises(StoreError, match="another experiment"):
        protocols.sweep(models.Ring(net=4), stimuli=rows[::-1], out=tmp_path)


def test_the_replay_covers_each_regime_and_a_sample(tmp_path):
    assert protocols.sweep(models.Ring(net=4), out=tmp_path, verify=False).replayed == 0
    checked = protocols.sweep(models.Ring(net=4), out=tmp_path)
    assert (checked.replayed, checked.replayed_regimes) == (18 + 200, 18)


def late(settled):
    return settled._replace(relaxation=settled.relaxation + (settled.regime == 5))


def confused(settled):
    states = settled.states.copy()
    pair = np.flatnonzero(settled.periods == 18)[:2]
    states[pair] = states[pair[::-1]]
    return settled._replace(states=states)


def killed(settled):
    return settled._replace(regime=np.where(np.arange(len(settled.regime)) > 1200, 0, settled.regime).astype(np.int32))


@pytest.mark.parametrize("corrupt", [late, confused, killed])
def test_the_replay_catches_a_wrong_kernel(corrupt, monkeypatch, tmp_path):
    settled = Regimes.settled
    monkeypatch.setattr(Regimes, "settled", lambda *arguments: corrupt(settled(*arguments)))
    with pytest.raises(VerificationError, match=r"disagree on stimulus \[0, "):
        protocols.sweep(models.Ring(net=4), out=tmp_path)
    with pytest.raises(StoreError):
        protocols.load(tmp_path)


def test_the_replay_catches_wrong_spikes(monkeypatch, tmp_path):
    ring, trace = models.Ring(net=4), Kernel.trace
    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "trace", lambda *given: np.roll(trace(*given), 1, axis=1))
        with pytest.raises(VerificationError, match="spikes of regime 1, first in neuron 0 at tick"):
            protocols.sweep(ring)
        protocols.sweep(ring, verify=False, out=tmp_path)
    with pytest.raises(VerificationError, match="spikes of regime 1"):
        protocols.sweep(ring, out=tmp_path)


def test_the_replay_catches_a_kernel_that_gives_up(monkeypatch):
    settle = Search.settle
    monkeypatch.setattr(Search, "settle", lambda search, runs, limit, out: settle(search, runs, 30, out))
    with pytest.raises(VerificationError, match="the kernel found no cycle within the limit"):
        protocols.sweep(models.Ring(net=4))


def test_the_replay_of_unsettled_runs_compares_their_states(monkeypatch):
    endless = {"network": models.Lattice(rows=4, columns=4), "sample": 3, "limit": 2000}
    result = protocols.sweep(**endless)
    assert (result.unsettled, result.replayed) == (3, 3)
    trace = Kernel.trace
    monkeypatch.setattr(Kernel, "trace", lambda *given: trace(*given) + (np.arange(given[-1]) >= 700)[:, None])
    with pytest.raises(VerificationError, match="their states differ at tick 700"):
        protocols.sweep(**endless)


def test_more_regimes_than_a_result_holds_are_refused(monkeypatch):
    monkeypatch.setattr(tally, "MAX_REGIMES", 10)
    with pytest.raises(ValidationError, match="over 10 regimes"):
        protocols.sweep(models.Ring(net=4), verify=False)


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (models.Ring, {}, "network: "),
        (models.Lattice(), {"dt": 0.2}, "dt: "),
        (models.Lattice(), {"sample": 0}, "sample: "),
        (models.Lattice(), {"seed": -1}, "seed: "),
        (models.Lattice(), {"limit": 0}, "limit: "),
        (models.Lattice(), {"stimuli": [[0, 1]]}, "each of 9 neurons"),
        (models.Lattice(), {"stimuli": [[0] * 9, [0]]}, "differ in length"),
        (models.Lattice(), {"stimuli": [[0.5] * 9]}, r"stimuli\[0\]\[0\].*0.5"),
        (models.Lattice(), {"stimuli": [[0] * 9], "sample": 1}, "cannot be combined"),
        (models.Lattice(rows=5, columns=5), {}, "59,604,644,775,390,625.*--sample"),
        (random_build(1), {}, "window: "),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(network, options, message, tmp_path):
    with pytest.raises(ValidationError, match=message):
        protocols.sweep(network, out=tmp_path / "result", **options)
    assert not list(tmp_path.iterdir())
