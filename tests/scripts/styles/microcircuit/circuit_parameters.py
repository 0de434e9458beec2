from pathlib import Path

import numpy as np

simulation = {"simulator": "nest", "duration": 60.0}
sizes = {"L23E": 40, "L23I": 10, "L4E": 40, "L4I": 10}
cell = {"cm": 0.25, "tau_m": 10.0, "tau_refrac": 2.0, "tau_syn_E": 0.5, "tau_syn_I": 0.5, "i_offset": 0.42}
probabilities = np.loadtxt(Path(__file__).parent / "probabilities.txt")  # to each row from each column
