# Written by tests/support/stubs.py.
from typing import Any

from pyNN import errors, random, space
from pyNN.connectors import (
    AllToAllConnector,
    ArrayConnector,
    CloneConnector,
    Connector,
    CSAConnector,
    DisplacementDependentProbabilityConnector,
    DistanceDependentProbabilityConnector,
    FixedNumberConnector,
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedProbabilityConnector,
    FixedTotalNumberConnector,
    FromFileConnector,
    FromListConnector,
    IndexBasedProbabilityConnector,
    MapConnector,
    OneToOneConnector,
    SmallWorldConnector,
)
from pyNN.network import Network
from pyNN.parameters import ArrayParameter, Sequence
from pyNN.random import GSLRNG, NumpyRNG, RandomDistribution
from pyNN.space import Space
from pyNN.standardmodels.base import StandardCellType
from pyNN.standardmodels.cells import (
    LIF,
    AdExp,
    EIF_cond_alpha_isfa_ista,
    EIF_cond_exp_isfa_ista,
    GIF_cond_exp,
    HH_cond_exp,
    IF_cond_alpha,
    IF_cond_exp,
    IF_cond_exp_gsfa_grr,
    IF_curr_alpha,
    IF_curr_delta,
    IF_curr_exp,
    Izhikevich,
    SpikeSourceArray,
    SpikeSourceGamma,
    SpikeSourceInhGamma,
    SpikeSourcePoisson,
    SpikeSourcePoissonRefractory,
)
from pyNN.standardmodels.synapses import (
    AdditivePotentiationMultiplicativeDepression,
    AdditiveWeightDependence,
    GutigWeightDependence,
    MultiplicativeWeightDependence,
    MultiQuantalSynapse,
    SimpleStochasticSynapse,
    SpikePairRule,
    StaticSynapse,
    StochasticTsodyksMarkramSynapse,
    TsodyksMarkramSynapse,
)

from reverbnet.backends.dropin.composed import (
    CondAlphaPostSynapticResponse,
    CondBetaPostSynapticResponse,
    CondExpPostSynapticResponse,
    CurrExpPostSynapticResponse,
    PointNeuron,
)
from reverbnet.backends.dropin.composed import CondAlphaPostSynapticResponse as AlphaPSR
from reverbnet.backends.dropin.composed import CondBetaPostSynapticResponse as BetaPSR
from reverbnet.backends.dropin.composed import CondExpPostSynapticResponse as ExpPSR
from reverbnet.backends.dropin.currents import ACSource, DCSource, NoisyCurrentSource, StepCurrentSource
from reverbnet.backends.dropin.interface import NativeRNG
from reverbnet.backends.dropin.plasticity import STDPMechanism
from reverbnet.backends.dropin.populations import Assembly, Population, PopulationView
from reverbnet.backends.dropin.projections import Projection
from reverbnet.models.cells import BindingNeuron, IntegerLIF, LoihiNeuron, SingleImpulseLine, ThresholdNeuron
from reverbnet.models.liquid.cell import FourCompartmentHH

__all__ = [
    "GSLRNG",
    "LIF",
    "ACSource",
    "AdExp",
    "AdditivePotentiationMultiplicativeDepression",
    "AdditiveWeightDependence",
    "AllToAllConnector",
    "AlphaPSR",
    "ArrayConnector",
    "ArrayParameter",
    "Assembly",
    "BetaPSR",
    "BindingNeuron",
    "CSAConnector",
    "CloneConnector",
    "CondAlphaPostSynapticResponse",
    "CondBetaPostSynapticResponse",
    "CondExpPostSynapticResponse",
    "Connector",
    "CurrExpPostSynapticResponse",
    "DCSource",
    "DisplacementDependentProbabilityConnector",
    "DistanceDependentProbabilityConnector",
    "EIF_cond_alpha_isfa_ista",
    "EIF_cond_exp_isfa_ista",
    "ElectricalSynapse",
    "ExpPSR",
    "FixedNumberConnector",
    "FixedNumberPostConnector",
    "FixedNumberPreConnector",
    "FixedProbabilityConnector",
    "FixedTotalNumberConnector",
    "FourCompartmentHH",
    "FromFileConnector",
    "FromListConnector",
    "GIF_cond_exp",
    "GutigWeightDependence",
    "HH_cond_exp",
    "IF_cond_alpha",
    "IF_cond_exp",
    "IF_cond_exp_gsfa_grr",
    "IF_curr_alpha",
    "IF_curr_delta",
    "IF_curr_exp",
    "IF_facets_hardware1",
    "IndexBasedProbabilityConnector",
    "IntegerLIF",
    "Izhikevich",
    "LoihiNeuron",
    "MapConnector",
    "MultiCompartmentNeuron",
    "MultiQuantalSynapse",
    "MultiplicativeWeightDependence",
    "NativeRNG",
    "Network",
    "NoisyCurrentSource",
    "NumpyRNG",
    "OneToOneConnector",
    "PointNeuron",
    "Population",
    "PopulationView",
    "Projection",
    "RandomDistribution",
    "STDPMechanism",
    "Sequence",
    "SimpleStochasticSynapse",
    "SingleImpulseLine",
    "SmallWorldConnector",
    "Space",
    "SpikePairRule",
    "SpikeSourceArray",
    "SpikeSourceGamma",
    "SpikeSourceInhGamma",
    "SpikeSourcePoisson",
    "SpikeSourcePoissonRefractory",
    "StandardCellType",
    "StaticSynapse",
    "StepCurrentSource",
    "StochasticTsodyksMarkramSynapse",
    "ThresholdNeuron",
    "TsodyksMarkramSynapse",
    "Vogels2011Rule",
    "connect",
    "create",
    "draws_randomly",
    "end",
    "errors",
    "get_current_time",
    "get_max_delay",
    "get_min_delay",
    "get_time_step",
    "initialize",
    "list_standard_models",
    "native_cell_type",
    "native_electrode_type",
    "native_synapse_type",
    "num_processes",
    "populations",
    "projections",
    "random",
    "rank",
    "record",
    "record_gsyn",
    "record_v",
    "redraw",
    "reset",
    "run",
    "run_for",
    "run_until",
    "setup",
    "simulator",
    "space",
]

def ElectricalSynapse(*args: Any, **kwargs: Any) -> Any: ...
def IF_facets_hardware1(*args: Any, **kwargs: Any) -> Any: ...
def MultiCompartmentNeuron(*args: Any, **kwargs: Any) -> Any: ...
def Vogels2011Rule(*args: Any, **kwargs: Any) -> Any: ...
def connect(*args: Any, **kwargs: Any) -> Any:
    """*Deprecated*. Use ``Projection()`` instead."""

def create(*args: Any, **kwargs: Any) -> Any:
    """*Deprecated*. Use ``Population()`` instead."""

def draws_randomly() -> Any:
    """Whether anything in the network draws random numbers as it runs."""

def end(compatible_output: Any = True) -> Any:
    """Write the files that record() was asked for."""

def get_current_time() -> Any:
    """Return the current time in the simulation (in milliseconds)."""

def get_max_delay() -> Any:
    """Return the maximum allowed synaptic delay (in milliseconds)."""

def get_min_delay() -> Any:
    """Return the minimum allowed synaptic delay (in milliseconds)."""

def get_time_step() -> Any:
    """Return the integration time step (in milliseconds)."""

def initialize(*args: Any, **kwargs: Any) -> Any:
    """*Deprecated*. Use ``Population.initialize()`` instead."""

def list_standard_models() -> Any: ...
def native_cell_type(model_name: Any) -> Any:
    """The cell type of a NEST neuron or spike generator, such as "iaf_psc_exp" or "poisson_generator"."""

def native_electrode_type(model_name: Any) -> Any:
    """The current source of a NEST generator, such as "noise_generator"."""

def native_synapse_type(model_name: Any) -> Any:
    """The synapse type of a NEST model, such as "tsodyks2_synapse". Its weight is given in pA or nS."""

def num_processes() -> Any:
    """Return the number of MPI processes."""

def populations() -> Any:
    """Every Population made since setup(), in order."""

def projections() -> Any:
    """Every Projection made since setup(), in order."""

def rank() -> Any:
    """Return the MPI rank of the current node."""

def record(*args: Any, **kwargs: Any) -> Any:
    """*Deprecated*. Use ``Population.record()`` instead."""

def record_gsyn(source: Any, filename: Any) -> Any: ...
def record_v(source: Any, filename: Any) -> Any: ...
def redraw(*key: Any) -> Any:
    """From now on, draw everything random from rng_seed and these whole numbers alone, whatever came before."""

def reset(annotations: Any = None) -> Any:
    """Go back to time 0, the initial values and the weights as last set, and record into a new segment."""

def run(simtime: Any, callbacks: Any = None) -> Any:
    """Run for a time (ms), and return the time reached. Callbacks are as for run_until."""

def run_for(simtime: Any, callbacks: Any = None) -> Any:
    """Run for a time (ms), and return the time reached. Callbacks are as for run_until."""

def run_until(time_point: Any, callbacks: Any = None) -> Any:
    """Run to the tick nearest a time (ms). A callback is given the time, and returns that of its next call."""

def setup(timestep: Any = 0.1, min_delay: Any = "auto", **options: Any) -> Any:
    """Start a new network. It also takes max_delay, rng_seed, threads, spike_precision, exchange and target."""

simulator: Any
