from .lattice import Lattice
from .ring import Ring
from .wired import Wired

__all__ = ["Lattice", "Ring", "Wired"]
