from . import analysis, backends, models, protocols
from .attractors.routes import write_routes
from .attractors.stability import write_stability
from .attractors.sweeps import write_size_curves, write_sweep
from .comparison.compare import compare
from .files.networks import read_network
from .files.spike_trials import read_spike_trials
from .files.stimuli import read_stimuli
from .liquid.experiment import liquid_experiment
from .liquid.image_files import read_images
from .models.errors import BackendError, ReverbnetError, StoreError, ValidationError, VerificationError
from .polychrony.experiments import polychrony_experiment
from .polychrony.recordings import recording_groups
from .polychrony.result import PolychronyExperiment
from .reproduction.run import reproduce
from .scans.outputs import write_scan
from .scripts.launching import ScriptError, run_script
from .signals.experiment import SignalsExperiment, signals_experiment
from .signals.files import read_signals
from .signals.measures import measure_liquid

__all__ = [
    "BackendError",
    "PolychronyExperiment",
    "ReverbnetError",
    "ScriptError",
    "SignalsExperiment",
    "StoreError",
    "ValidationError",
    "VerificationError",
    "analysis",
    "backends",
    "compare",
    "liquid_experiment",
    "measure_liquid",
    "models",
    "polychrony_experiment",
    "protocols",
    "read_images",
    "read_network",
    "read_signals",
    "read_spike_trials",
    "read_stimuli",
    "recording_groups",
    "reproduce",
    "run_script",
    "signals_experiment",
    "write_routes",
    "write_scan",
    "write_size_curves",
    "write_stability",
    "write_sweep",
]

__version__: str
