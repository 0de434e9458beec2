"""The default reproduction of all four papers, on two cores."""

import tempfile

from benchmarks.harness import REVERBNET, Figure, cost, report


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as out:
        done = cost(*REVERBNET, "reproduce", "--out", out, cores=2)
    return [
        Figure("reverbnet reproduce", done.seconds, "s", at_most=600),
        Figure("reverbnet reproduce, peak memory", done.gigabytes, "GB", at_most=4),
    ]


if __name__ == "__main__":
    report(measure())
