"""Made-up recordings whose code is known. Each gives trials of plain arrays in ms, and their labels."""

import numpy as np


def planted(jitter, seed, *, stimuli=3, trials=30, neurons=30, background=8.0, duration=400.0, locked=False):
    """Every neuron fires once in each pattern, so counts tell nothing. Also returns the patterns."""
    random = np.random.default_rng(seed)
    patterns = random.uniform(0, 150, (stimuli, neurons))
    labels, made = np.tile(np.arange(stimuli), trials), []
    for label in labels:
        times = (
            patterns[label]
            + (100 if locked else random.uniform(40, duration - 190))
            + random.normal(0, jitter, neurons)
        )
        noise = [random.uniform(0, duration, random.poisson(background * duration / 1000)) for _ in times]
        made.append(
            [np.append(other, [time] * (random.random() < 0.85)) for time, other in zip(times, noise, strict=True)]
        )
    return made, labels, patterns


def _steady(time):
    return np.ones_like(time)


def _transient(time):
    return 0.3 + 8 * (time > 50) * np.exp(-(time - 50) / 25)


def _window(time):
    return 2.5 * ((time > 100) & (time < 200))


# The time course of what the stimulus sets, the steady rate under it, the regularity, and the spread of the gain.
RATE_CODES = {
    "poisson": (_steady, 0, 1, 0),
    "regular": (_steady, 0, 8, 0),
    "bursty": (_steady, 0, 0.4, 0.3),
    "transient": (_transient, 0, 1, 0),
    "regular transient": (_transient, 0, 4, 0.2),
    "window": (_window, 8, 1, 0),
    "transient on background": (_transient, 10, 1, 0.2),
}


def rate_coded(kind, seed, *, stimuli=3, trials=30, neurons=30, contrast=0.25, duration=400.0, rate=15.0):
    """A stimulus only scales each neuron's rate."""
    course, background, shape, spread = RATE_CODES[kind]
    random = np.random.default_rng(seed)
    rates = rate * random.lognormal(0, 0.5, neurons) * random.lognormal(0, contrast, (stimuli, neurons))
    grid = np.linspace(0, duration, 801)
    labels, made = np.tile(np.arange(stimuli), trials), []
    for label in labels:
        intensity = (background + rates[label][:, None] * course(grid)) * random.lognormal(0, spread)
        expected = np.cumsum(intensity, axis=1) * grid[1] / 1000
        # Begun long before the trial, so that regular neurons are in no phase with its start.
        events = np.cumsum(random.gamma(shape, 1 / shape, (neurons, 80 + 2 * int(expected.max()))), axis=1) - 30
        made.append(
            [
                np.interp(one[(one > total[0]) & (one < total[-1])], total, grid)
                for one, total in zip(events, expected, strict=True)
            ]
        )
    return made, labels
