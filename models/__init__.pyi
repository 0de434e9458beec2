from .integer.cell import IntegerCell
from .integer.loihi import LoihiNeuron
from .integer.symbols import clip, maximum, minimum, where
from .integer.threshold import ThresholdNeuron
from .lattice import Lattice
from .liquid.delayed import DelayLiquid
from .liquid.image_set import ImageSet
from .liquid.maass import MaassColumn
from .liquid.network import Liquid
from .polychrony import Polychrony
from .ring import Ring
from .wired import Wired

__all__ = [
    "DelayLiquid",
    "ImageSet",
    "IntegerCell",
    "Lattice",
    "Liquid",
    "LoihiNeuron",
    "MaassColumn",
    "Polychrony",
    "Ring",
    "ThresholdNeuron",
    "Wired",
    "clip",
    "maximum",
    "minimum",
    "where",
]
