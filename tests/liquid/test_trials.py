import gc
import pickle
from dataclasses import dataclass, replace

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from reverbnet import backends, protocols
from reverbnet.models import ImageSet, Liquid
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.protocols.liquid.result import LAYERS
from reverbnet.protocols.liquid.trials import Chunks

from support.neuron_twin import LiquidTwin

PATTERNS = Liquid().patterns()
SMALL = Liquid(image_shape=(4, 4), columns=4, readout_patches=4, duration=30.0)
LINES = ImageSet.distorted([np.eye(4), np.eye(4)[::-1]], shape=(4, 4), versions=12, shift=0)


def spikes_of(result, trial):
    return [np.column_stack(result.spikes(trial, layer)).tolist() for layer in LAYERS]


@pytest.fixture(scope="module")
def clean():
    return protocols.run_liquid(Liquid(), PATTERNS, workers=1)


def test_the_liquid_neither_falls_silent_nor_saturates(clean):
    counts = clean.states("liquid")
    assert ((counts > 0).mean(axis=1) > 0.05).all()
    assert counts.mean(axis=1).max() < 2  # of the five that the dead time allows
    assert clean.spike_counts().min() >= 10


def test_both_simulators_give_the_same_spikes(clean):
    on_brian2 = protocols.run_liquid(Liquid(), PATTERNS, backend="brian2", workers=1)
    assert on_brian2.backend == "brian2"
    for trial in range(9):
        assert spikes_of(on_brian2, trial) == spikes_of(clean, trial)


def test_a_trial_is_what_a_fresh_network_does_in_a_plain_script(clean):
    sim = backends.load("nest")
    sim.setup(timestep=0.1, threads=2)
    network = Liquid().build(sim, PATTERNS[8])
    sim.run(49.9)
    for layer in LAYERS:
        np.testing.assert_allclose(getattr(network, layer).spike_arrays(), clean.spikes(8, layer))


def test_the_network_does_what_its_twin_in_neuron_does():
    model, image = replace(SMALL, dt=0.005), np.eye(4)
    twin = LiquidTwin(model)
    twin.show(image, dt=0.002)
    trains = protocols.run_liquid(model, image).to_neo(layers=LAYERS).segments[0].spiketrains
    assert sum(train.size for train in trains) > 30
    for train, cell in zip(trains, twin.cells, strict=True):
        assert train.magnitude == pytest.approx(cell.spikes.to_python(), abs=0.1)


@pytest.mark.parametrize(
    ("backend", "changes"),
    [
        ("nest", {"delay": 3.7, "input_train": "poisson", "input_weight": 6}),
        ("nest", {"cell": {"i_offset": 0.5}, "duration": 17.3}),
        ("brian2", {"duration": 20.0, "input_weight": 6}),
    ],
)
def test_a_trial_does_not_depend_on_those_before_it(backend, changes):
    images = np.random.default_rng(0).random((12, 4, 4))
    forwards, backwards = (
        protocols.run_liquid(replace(SMALL, **changes), shown, backend=backend) for shown in (images, images[::-1])
    )
    assert forwards.spike_counts("liquid").all()
    assert [spikes_of(forwards, k) for k in range(12)] == [spikes_of(backwards, 11 - k) for k in range(12)]


def test_workers_and_interruptions_change_nothing(tmp_path, monkeypatch):
    images = np.random.default_rng(0).random((300, 4, 4)) > 0.5
    in_parallel = protocols.run_liquid(SMALL, images, workers=2)

    run_chunk, started = Chunks.__call__, []

    def interrupted_once(chunks, index):
        started.append(index)
        if started == [0, 1]:
            raise KeyboardInterrupt
        return run_chunk(chunks, index)

    monkeypatch.setattr(Chunks, "__call__", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        protocols.run_liquid(SMALL, images, out=tmp_path, workers=1)
    protocols.run_liquid(SMALL, images, out=tmp_path, workers=1)
    assert started == [0, 1, 1]
    resumed = protocols.load(tmp_path)
    assert resumed.model == SMALL
    assert np.array_equal(resumed.images.pixels, images)
    assert np.array_equal(resumed.states("liquid", bins=300), in_parallel.states("liquid", bins=300))
    with pytest.raises(StoreError, match="another experiment"):
        protocols.run_liquid(SMALL, images[::-1], out=tmp_path)


def test_trials_are_available_as_neo():
    result = protocols.run_liquid(SMALL, LINES)
    segment = result.to_neo([1]).segments[0]
    assert segment.annotations == {"label": "2", "kind": "clean", "is_test": False}
    assert [train.size for train in segment.spiketrains] == result.states()[1].tolist()
    assert segment.spiketrains[0].t_stop.item() == 30


def test_a_subclass_rewires_the_experiment():
    @dataclass(frozen=True, kw_only=True)
    class Unread(Liquid):
        def wiring(self, seed=0):
            return {name: way for name, way in super().wiring(seed).items() if way.target != "readout"}

    result = protocols.run_liquid(Unread(), PATTERNS[6])
    assert result.spike_counts("liquid").all()
    assert not result.spike_counts("readout").any()


def test_parts_that_a_subclass_builds_are_there_in_every_trial(tmp_path):
    class Pulsed(Liquid):
        def build(self, sim, images=None, *, seed=0):
            network = super().build(sim, images, seed=seed)
            network.readout.inject(sim.DCSource(amplitude=0.3, start=1.0, stop=6.0))
            return network

    result = protocols.run_liquid(Pulsed(duration=8.0), PATTERNS[:3], out=tmp_path)
    assert result.spike_counts().tolist() == [100, 100, 100]
    with pytest.raises(StoreError, match="another experiment"):
        protocols.run_liquid(Liquid(duration=8.0), PATTERNS[:3], out=tmp_path)


def test_bad_input_is_refused_before_anything_is_written(tmp_path):
    for arguments in ({"images": np.zeros((2, 9, 9))}, {"images": LINES}, {"backend": "compiled"}, {"seed": -1}):
        with pytest.raises(ValidationError):
            protocols.run_liquid(out=tmp_path / "result", **arguments)
    assert not list(tmp_path.iterdir())


def test_the_transformer_gives_the_stored_states_in_any_order(clean):
    liquid = protocols.LiquidTransformer(layer="liquid", bins=5).fit(255 * PATTERNS)
    order = [3, 0, 3, 8]
    assert np.array_equal(liquid.transform(255 * PATTERNS[order].reshape(4, 100)), clean.states("liquid", 5)[order])
    assert np.array_equal(liquid.transform(255 * PATTERNS), clean.states("liquid", 5))
    assert len(liquid.get_feature_names_out()) == 3000


def test_cross_validation_simulates_each_image_once(monkeypatch):
    run_chunk, simulated = Chunks.__call__, []
    monkeypatch.setattr(Chunks, "__call__", lambda *call: simulated.append(len(call[0].pixels)) or run_chunk(*call))
    pipeline = make_pipeline(protocols.LiquidTransformer(SMALL, seed=7), RidgeClassifier())
    assert cross_val_score(pipeline, LINES.pixels, LINES.labels, cv=3).mean() > 0.85
    assert sum(simulated) == len(LINES)


def test_a_grid_search_reaches_the_model_and_its_cell():
    pipeline = make_pipeline(protocols.LiquidTransformer(SMALL), RidgeClassifier())
    grid = {"liquidtransformer__model__column_weight": [4.0], "liquidtransformer__model__cell__tau_syn_I": [5.0, 10.0]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(LINES.pixels, LINES.labels)
    tau = search.best_params_["liquidtransformer__model__cell__tau_syn_I"]
    assert clone(search.best_estimator_[0]).model == replace(SMALL, column_weight=4.0, cell={"tau_syn_I": tau})
    assert search.best_score_ > 0.8


def test_a_pipeline_is_not_trained_on_silence():
    pipeline = make_pipeline(protocols.LiquidTransformer(replace(SMALL, readout_weight=0.1)), RidgeClassifier())
    with pytest.raises(ValidationError, match="readout layer was silent"):
        pipeline.fit(LINES.pixels, LINES.labels)


class Noisy(Liquid):
    def build(self, sim, images=None, *, seed=0):
        network = super().build(sim, images, seed=seed)
        noise = sim.Population(network.readout.size, sim.SpikeSourcePoisson(rate=200.0))
        sim.Projection(noise, network.readout, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.004))
        return network


@pytest.mark.parametrize(
    ("model", "layer"),
    [(Noisy(**vars(SMALL)), "readout"), (replace(SMALL, input_train="poisson", input_weight=6), "retina")],
)
def test_each_trial_has_draws_of_its_own_which_the_seed_fixes(model, layer, monkeypatch):
    def trials(images, **options):
        return protocols.run_liquid(model, images, workers=1, **options).states(layer, bins=300)

    images = np.array([np.eye(4)] * 3 + [np.ones((4, 4))])
    together = trials(images)
    assert len(np.unique(together, axis=0)) == 4
    assert np.array_equal(trials(images[3:]), together[3:])
    assert not np.array_equal(trials(images[:1], seed=1), together[:1])
    assert np.array_equal(trials(images[:2], backend="brian2"), together[:2])
    assert np.array_equal(protocols.LiquidTransformer(model, layer=layer, bins=300).fit_transform(images), together)
    monkeypatch.setattr(Chunks, "size", 2)
    assert np.array_equal(trials(images), together)


@pytest.mark.parametrize("change", [{"receptor": "inhibitory"}, {"amplitude": 0.4}, {"v": -60.0}, {"late": 5}])
def test_whatever_a_subclass_changes_makes_another_experiment(tmp_path, change):
    outside = {"receptor": "excitatory", "amplitude": 0.0, "v": -70.0, "late": 0}

    class Changed(Liquid):
        def wiring(self, seed=0):
            ways = super().wiring(seed)
            return ways | {"liquid to readout": ways["liquid to readout"]._replace(receptor=outside["receptor"])}

        def input_ticks(self, image, seed=0):
            return [ticks + outside["late"] for ticks in super().input_ticks(image, seed)]

        def build(self, sim, images=None, *, seed=0):
            network = super().build(sim, images, seed=seed)
            network.readout.inject(sim.DCSource(amplitude=outside["amplitude"]))
            network.readout.initialize(v=outside["v"])
            return network

    model, image = Changed(**vars(SMALL)), np.ones((1, 4, 4))
    transformer = protocols.LiquidTransformer(model, bins=300).fit(image)
    before = protocols.run_liquid(model, image, out=tmp_path).states(bins=300)
    assert np.array_equal(transformer.transform(image), before)
    outside |= change
    with pytest.raises(StoreError, match="another experiment"):
        protocols.run_liquid(model, image, out=tmp_path)
    assert not np.array_equal(transformer.transform(image), before)


@pytest.mark.parametrize("names", [[f"pixel{k}" for k in range(16)], range(16)])
def test_the_transformer_takes_and_gives_data_frames(names):
    images = pd.DataFrame(LINES.pixels[:2].reshape(2, 16), columns=names, index=["a", "b"])
    liquid = protocols.LiquidTransformer(SMALL).set_output(transform="pandas")
    states = liquid.fit_transform(images)
    assert (states.index.tolist(), states.columns[0]) == (["a", "b"], "readout0_bin0")
    assert states.equals(liquid.transform(images))
    with pytest.raises(ValidationError, match="in the same order; column 1"):
        liquid.transform(images.iloc[:, ::-1])


def test_transformers_on_threads_do_not_disturb_each_other():
    images = np.random.default_rng(5).random((4, 6, 16))
    transform = joblib.delayed(protocols.LiquidTransformer(SMALL, workers=1).fit(images[0]).transform)
    parts = joblib.Parallel(2, backend="threading")(map(transform, images))
    assert np.array_equal(np.vstack(parts), protocols.run_liquid(SMALL, images.reshape(24, 16)).states())


def test_a_result_without_a_folder_survives_pickling():
    result = protocols.run_liquid(SMALL, np.ones((4, 4)))
    states, pickled = result.states(), pickle.dumps(result)
    del result
    gc.collect()
    assert np.array_equal(pickle.loads(pickled).states(), states)
