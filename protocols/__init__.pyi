from .liquid.result import LiquidResult
from .liquid.run import run_liquid
from .liquid.transformer import LiquidTransformer
from .polychrony.code import RateCode
from .polychrony.inhibition import least_inhibition
from .polychrony.result import PolychronyResult
from .polychrony.run import run_polychrony
from .routes.result import RoutesResult
from .routes.run import run_routes
from .scans.result import ScanResult
from .scans.run import scan
from .signals.encoders import ChangeEncoder, LevelEncoder, RateEncoder
from .signals.estimators import LiquidClassifier, LiquidRegressor
from .signals.stream import LiquidStream
from .signals.transformer import SignalTransformer
from .stability.result import StabilityResult
from .stability.run import run_stability
from .storage.loading import load
from .sweeps.classes import symmetry_classes
from .sweeps.result import Regime, SweepResult
from .sweeps.sweep import sweep

__all__ = [
    "ChangeEncoder",
    "LevelEncoder",
    "LiquidClassifier",
    "LiquidRegressor",
    "LiquidResult",
    "LiquidStream",
    "LiquidTransformer",
    "PolychronyResult",
    "RateCode",
    "RateEncoder",
    "Regime",
    "RoutesResult",
    "ScanResult",
    "SignalTransformer",
    "StabilityResult",
    "SweepResult",
    "least_inhibition",
    "load",
    "run_liquid",
    "run_polychrony",
    "run_routes",
    "run_stability",
    "scan",
    "sweep",
    "symmetry_classes",
]
