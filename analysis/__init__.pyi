from .attractors.information import condensation, size_curves
from .attractors.shares import domain_shares

__all__ = ["condensation", "domain_shares", "size_curves"]
