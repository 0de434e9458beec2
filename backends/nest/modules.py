"""Loading the user's own NEST modules into our kernel."""

from reverbnet.backends.importing import import_nest
from reverbnet.models.errors import BackendError


def install_modules(model: str, modules: tuple[str, ...]) -> None:
    """Load modules, one of which should have this model."""
    nest = import_nest()
    for module in modules:
        if module not in nest.GetKernelStatus("modules"):
            nest.Install(module)
    if model not in nest.node_models + nest.synapse_models:
        raise BackendError(f"{model} is a copy made with nest.CopyModel; use the model that it was copied from")
