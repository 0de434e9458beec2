from . import analysis, backends, models, protocols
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
]
