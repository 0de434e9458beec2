"""Papers about tiny rings, which stand in for the four where a test is about running and reporting."""

from reverbnet.analysis.attractors.domain_plots import plot_raster
from reverbnet.attractors.folders import filling
from reverbnet.models import Ring
from reverbnet.protocols import sweep
from reverbnet.reproduction.claims import Claim
from reverbnet.reproduction.exhibits import Atlas, Picture, Table
from reverbnet.reproduction.papers import sweeping
from reverbnet.reproduction.papers.paper import Paper
from reverbnet.reproduction.rules import exactly
from reverbnet.reproduction.steps import Step


def draw(result):
    with filling(result.path) as folder:
        folder.figure("raster", plot_raster(result, 1))
        sweeping.draw_atlas(result, folder.path)
    return {}


def toy_paper(system, study=None, text="Regimes"):
    """Net 2 has 8 regimes, and net 3, which only the full size sweeps, has 18."""

    def step(net, settings):
        def run(folder):
            result = sweep(Ring(net=net), **settings.running(settings.sweeper, folder))
            return result.summary() | (study(result) if study else {})

        folder = settings.folder(system, f"net {net}", settings.sweeper)
        return Step(name=f"net {net}", backend=settings.sweeper, folder=folder, run=run, seconds=1)

    def plan(settings):
        return [step(net, settings) for net in ((2, 3) if settings.full else (2,))]

    def regimes(key, net, published):
        return Claim(key, "§1", text, exactly(published), lambda evidence: evidence[f"net {net}"]["regimes"], text)

    return Paper(
        system=system,
        title=system,
        citation=text,
        subject=text,
        method=text,
        plan=plan,
        claims=[regimes("right", 2, 8), regimes("wrong", 2, 9), regimes("large", 3, 18)],
        exhibits=[
            Table("Table 1", text, [text], lambda evidence: [[evidence["net 2"]["stimuli"]]]),
            *([Picture("Figure 1", text, "net 2", "raster"), Atlas("Atlas", text, "net 2")] if study is draw else []),
        ],
    )
