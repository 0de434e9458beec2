"""Convert three rate-coded stimuli, then treat the responses as one would a recording: as Neo trials."""

import numpy as np

from reverbnet import analysis, models, protocols


def main() -> None:
    code = protocols.RateCode(stimuli=3, presentations=40, held_out=2)
    result = protocols.run_polychrony(models.Polychrony(), code, backend="nest", seed=0, progress=True)
    for warning in result.warnings():
        print(warning)

    classifier = analysis.GroupClassifier().fit(result)
    for group in classifier.groups_:
        print(f"{group.label}: {group.size} members, strength {group.strength:.2f}, selectivity {group.selectivity:g}")

    fresh = result.to_neo(np.flatnonzero(result.held_out))
    shown = [segment.annotations["stimulus"] for segment in fresh.segments]
    print(f"Fresh presentations named rightly: {classifier.score(fresh, shown):.0%}")
    analysis.plot_group(classifier.groups_[shown[0]], fresh).figure.savefig("group.png")


if __name__ == "__main__":
    main()
