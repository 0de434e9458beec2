"""One small experiment of several chunks for each protocol.

As a script (KIND FOLDER), it runs one undisturbed, and then again and again under real kills until it is finished.
Every attempt is a fork, so that the simulators are imported only once.
"""

import itertools
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

from reverbnet import models, protocols


def sweep(**options):
    return protocols.sweep(models.Ring(net=9, stimuli="extended"), sample=600_000, verify=False, seed=1, **options)


def liquid(**options):
    model = models.Liquid(image_shape=(2, 4), columns=2, readout_patches=2, duration=8.0)
    return protocols.run_liquid(model, np.random.default_rng(0).random((1100, 8)), seed=1, **options)


def polychrony(stimuli=50, **options):
    sizes = {"excitatory": 20, "inhibitory": 5, "excitatory_inputs": 40, "inhibitory_inputs": 5}
    synapses = {"e_from_e": 5, "e_from_i": 2, "e_from_input_e": 35, "i_from_e": 10, "i_from_input_i": 2}
    code = protocols.RateCode(stimuli=stimuli, presentations=2, held_out=1, nodes=25, window=50.0)
    return protocols.run_polychrony(models.Polychrony(**sizes, **synapses), code, seed=1, **options)


EXPERIMENTS = {"sweep": sweep, "liquid": liquid, "polychrony": polychrony}


def _checkpoint(out):
    try:
        return (out / "checkpoint").read_bytes()
    except FileNotFoundError:
        return None


def _killed_after_a_commit(experiment, out, stop, delay):
    before = _checkpoint(out)
    if not (child := os.fork()):
        try:
            experiment(out=out, workers=1)
        except KeyboardInterrupt:
            os._exit(130)
        os._exit(0)
    while not os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        if _checkpoint(out) != before:
            break
        time.sleep(0.002)
    time.sleep(delay)
    os.kill(child, stop)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 130, -signal.SIGKILL), status
    return status != 0


if __name__ == "__main__":
    experiment, folder = EXPERIMENTS[sys.argv[1]], Path(sys.argv[2])
    experiment(out=folder / "undisturbed", workers=1)
    generator, stops = np.random.default_rng(0), itertools.cycle([signal.SIGKILL, signal.SIGINT, signal.SIGKILL])
    for attempt in range(2):
        while _killed_after_a_commit(experiment, folder / f"killed-{attempt}", next(stops), generator.uniform(0, 0.02)):
            print("killed", flush=True)
