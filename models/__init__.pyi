from .lattice import Lattice
from .liquid.image_set import ImageSet
from .liquid.network import Liquid
from .polychrony import Polychrony
from .ring import Ring
from .wired import Wired

__all__ = ["ImageSet", "Lattice", "Liquid", "Polychrony", "Ring", "Wired"]
