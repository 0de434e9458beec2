"""The four-compartment cell and the liquid, built from NEURON's own mechanisms, to compare with."""

import os

import numpy as np

from reverbnet.models.liquid.cell import FourCompartmentHH, resting_state

os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
from neuron import h

NEURON_REST = -65.0  # its squid kinetics rest here, so every voltage is shifted


class Twin:
    def __init__(self, **parameters):
        p = FourCompartmentHH.default_parameters | parameters
        self.shift = shift = NEURON_REST - p["v_offset"]
        self.soma, *self.branches = (h.Section() for _ in range(4))
        for section, part in zip([self.soma, *self.branches], ("soma", "dendrite", "dendrite", "axon"), strict=True):
            section.L, section.diam, section.cm = p[f"{part}_length"], p[f"{part}_diameter"], 100 * p["c_membrane"]
        self.soma.insert("hh")
        self.soma.gnabar_hh, self.soma.gkbar_hh = 1e-4 * p["density_Na"], 1e-4 * p["density_K"]
        self.soma.ena, self.soma.ek = p["e_rev_Na"] + shift, p["e_rev_K"] + shift
        self.soma.gl_hh, self.soma.el_hh = 1e-4 / p["r_membrane"], p["e_leak_soma"] + shift
        for branch in self.branches:
            branch.connect(self.soma(0.5))
            branch.Ra = 2 * 100 * p["r_axial"]  # NEURON couples through half of a section, GENESIS through all of it
            branch.insert("pas")
            branch.g_pas, branch.e_pas = 1e-4 / p["r_membrane"], p["e_leak_passive"] + shift

        self.synapses = {}
        for receptor, letter, dendrite in zip(FourCompartmentHH.receptor_types, "EI", self.branches, strict=False):
            synapse = self.synapses[receptor] = h.Exp2Syn(dendrite(0.5))
            tau = p[f"tau_syn_{letter}"]
            # Two all but equal time constants make an alpha function.
            synapse.tau1, synapse.tau2, synapse.e = tau * (1 - 1e-4), tau * (1 + 1e-4), p[f"e_rev_{letter}"] + shift

        self.output = h.IntFire1()  # repeats each crossing, except in the dead time
        self.output.refrac = p["tau_refrac"]
        threshold = p["v_thresh"] + shift
        self._parts = [h.NetCon(self.soma(0.5)._ref_v, self.output, threshold, 0, 2, sec=self.soma)]
        self.spikes = h.Vector()
        self._parts.append(h.NetCon(self.output, None))
        self._parts[-1].record(self.spikes)

    def inject(self, amplitude, start, stop):
        clamp = h.IClamp(self.soma(0.5))
        clamp.amp, clamp.delay, clamp.dur = amplitude, start, stop - start
        self._parts.append(clamp)

    def connect(self, source, receptor, weight, delay):
        """`source` is a Twin, or None for a line that is fed with `event(arrival_time)`."""
        self._parts.append(h.NetCon(source and source.output, self.synapses[receptor], 0, delay, weight))
        return self._parts[-1]

    def start_at(self, v, v_dend_exc, v_dend_inh, v_axon, **_):
        for section, voltage in zip([self.soma, *self.branches], (v, v_dend_exc, v_dend_inh, v_axon), strict=True):
            section.v = voltage + self.shift


def simulate(duration, arrivals=(), dt=None, tables=False):
    """Run all twins that exist: by Crank-Nicolson steps of `dt`, or else all but exactly."""
    solver = h.CVode()
    solver.active(dt is None)
    solver.atol(1e-8)
    solver.condition_order(2 if dt is None else 1)
    h.celsius, h.usetable_hh = 6.3, tables
    h.secondorder, h.dt = (0, 0.025) if dt is None else (2, dt)
    h.finitialize()
    for line, times in arrivals:
        for time in times:
            line.event(time)
    if dt is None:
        solver.solve(duration)
    else:
        context = h.ParallelContext()
        context.set_maxstep(duration)
        context.psolve(duration)


def cell_spikes(duration, parameters=None, steps=(), inputs=(), **solver):
    """One cell's spike times. `steps` are (nA, start, stop), and `inputs` are (receptor, µS, arrival times)."""
    twin = Twin(**(parameters or {}))
    twin.start_at(**FourCompartmentHH.default_initial_values)
    for step in steps:
        twin.inject(*step)
    simulate(
        duration, [(twin.connect(None, receptor, weight, 0), times) for receptor, weight, times in inputs], **solver
    )
    return np.array(twin.spikes.to_python())


class LiquidTwin:
    def __init__(self, model, seed=0):
        self.model, self.seed = model, seed
        self.layers = {name: [Twin(**model.cell) for _ in range(size)] for name, size in model.sizes.items()}
        self.cells = [cell for layer in self.layers.values() for cell in layer]
        self.rest = resting_state(model.cell)
        self.pixel_lines = []
        for pathway in model.wiring(seed).values():
            for pre, post, weight in zip(pathway.pre, pathway.post, pathway.weight, strict=True):
                source = None if pathway.source == "pixels" else self.layers[pathway.source][pre]
                line = self.layers[pathway.target][post].connect(source, pathway.receptor, weight, model.delay)
                if source is None:
                    self.pixel_lines.append(line)

    def show(self, image, **solver):
        """Run a trial; each cell's `spikes` then holds its part of it."""
        for cell in self.cells:
            cell.start_at(**self.rest)
        arrivals = [ticks * self.model.dt + self.model.delay for ticks in self.model.input_ticks(image, self.seed)]
        simulate(self.model.duration, zip(self.pixel_lines, arrivals, strict=True), **solver)
