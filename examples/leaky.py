"""A cell of your own: an 8-bit leaky integrator. leaky.toml names it, and a PyNN script may import it."""

# ruff: noqa: RUF012
from reverbnet.models import IntegerCell, clip


class Leaky(IntegerCell):
    default_parameters = {"threshold": 100, "leak": 3}
    state = {"v": (-128, 127)}

    def integrate(cell, drive):
        cell.v = clip(cell.v - (cell.v >> cell.leak) + drive, -128, 127)

    def fires(cell):
        return cell.v >= cell.threshold

    def reset(cell):
        cell.v = 0
