"""The claims of Kiselev 2014 on noise, for the default network and the noise-proof one."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from reverbnet.reproduction.claims import Claim, Known, Measured, Standing, calibrated
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.papers.polychrony_runs import (
    LOUD_NOISE,
    NOISE_PROOF,
    NOISES,
    OURS,
    START,
    against,
    in_noise,
    runs_of,
    selective,
    why_ceaseless,
)
from reverbnet.reproduction.rules import MOST, Rule, bounded, exactly, ordered, words


def _why_in_noise(noise: int, preset: str | None, evidence: Evidence) -> str | Known:
    (run,) = runs_of(evidence, in_noise(noise, preset))
    if not run["ceaseless"]:
        return OURS
    why = why_ceaseless(run, preset)
    if preset is None and in_noise(noise, NOISE_PROOF) in evidence:
        (other,) = runs_of(evidence, in_noise(noise, NOISE_PROOF))
        if other["selective"] == other["stimuli"]:
            return Known(f"{why} The {NOISE_PROOF} network differs only in values that are ours, and converts here.")
    return why


def _ceaseless_noises(preset: str | None, evidence: Evidence) -> Iterator[int]:
    for noise in (*NOISES[preset], LOUD_NOISE):
        if 100 * runs_of(evidence, in_noise(noise, preset))[0]["ceaseless_share"] >= MOST:
            yield noise


def noise_claims(preset: str | None) -> list[Claim]:
    """The default network was calibrated at 3 Hz alone, so its rows could fail. The preset was chosen for them."""
    network = f"{preset} network, calibrated on noise" if preset else "default network, calibrated at 3 Hz"
    standing = calibrated("This network was chosen among 160 for its tolerance of noise.") if preset else Standing()

    def claim(key: str, text: str, rule: Rule, measure: Callable[[Evidence], Any], why: Any) -> Claim:
        key = f"{preset.replace('-', '_')}.{key}" if preset else key
        return Claim(key, "§3.3, Figure 5", f"{text} ({network})", rule, measure, why, standing)

    def compared(measure: str, text: str, rule: Rule) -> Claim:
        ours = partial(against, measure=f"mean_{measure}", steps=(in_noise(30, preset), in_noise(3, preset)))
        text = f"{text} of the groups in noise of 30 Hz, against 3 Hz"
        return claim(f"noise_30.{measure}", text, rule, ours, partial(_why_in_noise, 30, preset))

    def least(evidence: Evidence) -> Measured:
        return Measured(
            next(_ceaseless_noises(preset, evidence), None), f"among {words([*NOISES[preset], LOUD_NOISE])} Hz"
        )

    return [
        *(
            claim(
                f"noise_{noise}.selective",
                f"Stimuli with a selective group, in noise of {noise} Hz",
                exactly(100, "%"),
                partial(selective, [in_noise(noise, preset)], None),
                partial(_why_in_noise, noise, preset),
            )
            for noise in NOISES[preset]
            if in_noise(noise, preset) != START
        ),
        compared("strength", "Strength", ordered("lower", greater=False)),
        compared("dependence", "Overlap", ordered("greater")),
        claim(
            "noise.ceaseless",
            "Least noise in which most responses do not fade",
            bounded("above 30 Hz", least=31, unit="Hz"),
            least,
            lambda evidence: why_ceaseless(runs_of(evidence, in_noise(least(evidence).value, preset))[0], preset),
        ),
    ]
