from .storage.loading import load
from .sweeps.result import Regime, SweepResult
from .sweeps.sweep import sweep

__all__ = ["Regime", "SweepResult", "load", "sweep"]
