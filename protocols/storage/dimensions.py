"""Names for the axes of stored arrays, by which xarray lines them up.

No axis has the name of an array, which xarray would read whole and take for the axis's labels.
"""

from fnmatch import fnmatchcase

_AXES = {
    "sweep": {
        "regime relaxation stimuli": "stimulus neuron",
        "period domain_size first_stimulus state spike_count": "cycle state_column",
        "spikes": "spike tick_and_neuron",
    },
    "stability": {
        "new_period new_state": "new_cycle state_column",
        "witness": "kept_trial state_column",
    },
    "routes": {
        "node_count merges entry_firing last_meeting *_spike_count domain_size followed period": "domain",
        "node_*": "node",
        "example example_*": "merge",
    },
    "polychrony": {
        "stimulus repeat active still_active *_count": "presentation",
        "excitatory_neuron excitatory_tick": "excitatory_spike",
        "inhibitory_neuron inhibitory_tick": "inhibitory_spike",
        "*_chunk_histogram": "chunk window_tick",
        "*_histogram": "window_tick",
    },
    "liquid": {
        "label kind is_test *_count": "trial",
        "pixels": "trial row column",
    },
}


def named(kind: str, shapes: dict[str, tuple[int, ...]]) -> dict[str, list[str]]:
    """An axis that is not listed, or whose length is not that of its namesakes, is named after its array."""
    lengths: dict[str, int] = {}
    axes: dict[str, list[str]] = {}
    for array, shape in shapes.items():
        listed = dict(enumerate(_listed(kind, array)))
        axes[array] = [
            listed[axis]
            if axis in listed and lengths.setdefault(listed[axis], length) == length
            else f"{array}_axis{axis}"
            for axis, length in enumerate(shape)
        ]
    return axes


def _listed(kind: str, array: str) -> list[str]:
    for patterns, axes in _AXES.get(kind, {}).items():
        if any(fnmatchcase(array, pattern) for pattern in patterns.split()):
            return axes.split()
    return []
