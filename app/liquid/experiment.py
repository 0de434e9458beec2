"""The whole liquid state experiment in one call."""

from typing import Any

from numpy.typing import ArrayLike

from reverbnet.analysis.liquid.assessment import LiquidAssessment, assess_liquid
from reverbnet.liquid.choosing import Images, choose_images
from reverbnet.liquid.outputs import write_outputs
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.liquid.run import checked, run_liquid
from reverbnet.protocols.storage.files import PathLike


def liquid_experiment(
    model: Liquid | None = None,
    images: Images | None = None,
    labels: ArrayLike | PathLike | None = None,
    *,
    versions: int | None = None,
    backend: str = "nest",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> LiquidAssessment:
    """Run the trials, train the readouts, and make every analysis; with `out`, write the figures and tables there.

    `images` is an ImageSet, an array, or a CSV, .npy or .npz file; the default is the paper's nine patterns. Where
    there is one image to a class, each gets `versions` imperfect copies, which sets the size of the experiment.
    """
    model, seed = checked(model, backend, seed, workers, scheduler)
    shown = choose_images(model, images, labels, versions, seed)
    result = run_liquid(
        model, shown, backend=backend, seed=seed, out=out, workers=workers, scheduler=scheduler, progress=progress
    )
    assessment = assess_liquid(result)
    if out is not None:
        write_outputs(assessment, result.path)
    return assessment
