from .integer.cell import IntegerCell
from .integer.loihi import LoihiNeuron
from .integer.symbols import clip, maximum, minimum, where
from .integer.threshold import ThresholdNeuron
from .lattice import Lattice
from .liquid.image_set import ImageSet
from .liquid.network import Liquid
from .polychrony import Polychrony
from .ring import Ring
from .wired import Wired

__all__ = [
    "ImageSet",
    "IntegerCell",
    "Lattice",
    "Liquid",
    "LoihiNeuron",
    "Polychrony",
    "Ring",
    "ThresholdNeuron",
    "Wired",
    "clip",
    "maximum",
    "minimum",
    "where",
]
