from . import analysis, backends, models, protocols
from .comparing.comparison import compare
from .files.networks import read_network
from .files.stimuli import read_stimuli
from .liquid.experiment import liquid_experiment
from .liquid.image_files import read_images
from .models.errors import BackendError, ReverbnetError, StoreError, ValidationError, VerificationError
from .polychrony.experiments import PolychronyExperiment, polychrony_experiment
from .reproducing.reproduction import reproduce
from .showing.routes import write_routes
from .showing.stability import write_stability
from .showing.sweeps import write_size_curves, write_sweep

__all__ = [
    "BackendError",
    "PolychronyExperiment",
    "ReverbnetError",
    "StoreError",
    "ValidationError",
    "VerificationError",
    "analysis",
    "backends",
    "compare",
    "liquid_experiment",
    "models",
    "polychrony_experiment",
    "protocols",
    "read_images",
    "read_network",
    "read_stimuli",
    "reproduce",
    "write_routes",
    "write_size_curves",
    "write_stability",
    "write_sweep",
]

__version__: str
