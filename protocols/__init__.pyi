from .liquid.result import LiquidResult
from .liquid.run import run_liquid
from .liquid.transformer import LiquidTransformer
from .routes.result import RoutesResult
from .routes.run import run_routes
from .stability.result import StabilityResult
from .stability.run import run_stability
from .storage.loading import load
from .sweeps.classes import symmetry_classes
from .sweeps.result import Regime, SweepResult
from .sweeps.sweep import sweep

__all__ = [
    "LiquidResult",
    "LiquidTransformer",
    "Regime",
    "RoutesResult",
    "StabilityResult",
    "SweepResult",
    "load",
    "run_liquid",
    "run_routes",
    "run_stability",
    "sweep",
    "symmetry_classes",
]
