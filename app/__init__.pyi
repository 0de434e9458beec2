from . import analysis, backends, models, protocols
from .files.networks import read_network
from .files.stimuli import read_stimuli
from .models.errors import BackendError, ReverbnetError, StoreError, ValidationError, VerificationError

__all__ = [
    "BackendError",
    "ReverbnetError",
    "StoreError",
    "ValidationError",
    "VerificationError",
    "analysis",
    "backends",
    "models",
    "protocols",
    "read_network",
    "read_stimuli",
]
