"""Sweep four million stimuli of a ring, and draw a plane of them beside the regimes that fill most of it.

python examples/ring_domains.py [FILE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from reverbnet import analysis, models, protocols

result = protocols.sweep(models.Ring(net=9, stimuli="extended"))
plane = analysis.cross_section(result, axes=(1, 2), through=(0, 0, 0, 22, 22))
numbers, areas = np.unique(plane.regimes[plane.regimes > 0], return_counts=True)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
analysis.plot_cross_section(plane, left).set_title("The regime in which each stimulus ends", loc="left")
analysis.plot_rasters(result, sorted(numbers[np.argsort(-areas)[:6]]), right).set_title("Six regimes", loc="left")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ring_domains.png", dpi=110)
