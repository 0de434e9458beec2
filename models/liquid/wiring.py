"""Who connects to whom in a liquid, drawn from one seed before any simulator sees it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.liquid.parameters import LiquidParameters

Indices = NDArray[np.intp]


class Pathway(NamedTuple):
    """Synapses of one kind from one population to another. Weights are peak conductances in µS."""

    source: str
    target: str
    receptor: str
    pre: Indices
    post: Indices
    weight: NDArray[np.float64]


def draw_wiring(model: LiquidParameters, seed: int) -> dict[str, Pathway]:
    """The pathways by name. Each has a random stream of its own, so changing one leaves the others as they were."""
    feeding, recurrent, lateral, reading = np.random.default_rng([seed, 0]).spawn(4)
    unit = model.unit_conductance
    pixels = np.arange(model.sizes["retina"])
    liquid = np.arange(model.sizes["liquid"]).reshape(model.columns, model.layers, model.layer_size)
    readout = np.arange(model.sizes["readout"]).reshape(model.readout_patches, -1)

    def pathway(source: str, target: str, receptor: str, pairs: Indices, weight: NDArray | float) -> Pathway:
        return Pathway(source, target, receptor, pairs[0], pairs[1], np.full(pairs.shape[1], unit) * weight)

    inward = _topographic(_patches(model), liquid[:, model.input_layer - 1], model.columns_per_patch, feeding)
    outward = _topographic(liquid[:, model.output_layer - 1], readout, model.patches_per_column, reading)

    links = [(layer, layer) for layer in range(1, model.layers + 1)] + list(model.links)
    inside = np.hstack([_all_to_all(liquid[:, pre - 1], liquid[:, post - 1]) for pre, post in links])
    inside = inside[:, inside[0] != inside[1]]
    strength = model.column_weight * recurrent.random(len(inside.T))
    excites = recurrent.random(len(inside.T)) < model.excitatory_fraction

    joined = lateral.random((model.columns, model.columns)) < model.lateral_probability
    np.fill_diagonal(joined, False)
    across = _all_to_all(*(liquid[columns, model.lateral_layer - 1] for columns in joined.nonzero()))
    across_strength = model.lateral_weight * lateral.random(len(across.T))

    return {
        "input": pathway("pixels", "retina", "excitatory", np.array([pixels, pixels]), model.input_weight),
        "retina to liquid": pathway("retina", "liquid", "excitatory", inward, model.retina_weight),
        "column excitation": pathway("liquid", "liquid", "excitatory", inside[:, excites], strength[excites]),
        "column inhibition": pathway("liquid", "liquid", "inhibitory", inside[:, ~excites], strength[~excites]),
        "lateral inhibition": pathway("liquid", "liquid", "inhibitory", across, across_strength),
        "liquid to readout": pathway("liquid", "readout", "excitatory", outward, model.readout_weight),
    }


def _patches(model: LiquidParameters) -> Indices:
    """The retina's neurons, which are numbered row by row, as (patches, neurons in a patch)."""
    (rows, columns), (height, width) = model.image_shape, model.patch_shape
    tiles = np.arange(rows * columns).reshape(rows // height, height, columns // width, width)
    return tiles.swapaxes(1, 2).reshape(-1, height * width)


def _topographic(sources: Indices, targets: Indices, fan_out: int, rng: np.random.Generator) -> Indices:
    """Join each source group to `fan_out` random target groups or more, neuron to neuron, and leave no group out."""
    deal = np.arange(max(len(sources) * fan_out, len(targets)))
    source_groups = rng.permutation(len(sources))[deal * len(sources) // deal.size]
    target_groups = rng.permutation(len(targets))[deal % len(targets)]
    place = np.arange(max(sources.shape[1], targets.shape[1]))
    pre = sources[source_groups][:, place % sources.shape[1]]
    post = targets[target_groups][:, place % targets.shape[1]]
    return np.array([pre.ravel(), post.ravel()])


def _all_to_all(sources: Indices, targets: Indices) -> Indices:
    """Every neuron of each source group to every neuron of the target group in the same row."""
    return np.reshape(np.broadcast_arrays(sources[:, :, None], targets[:, None, :]), (2, -1))
