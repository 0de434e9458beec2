"""However a script asks for its simulator, it gets the chosen one."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from reverbnet.backends import stock
from reverbnet.scripts.hooks import StandIn, after_import

_SIMULATORS = (
    *("nest", "neuron", "brian", "brian2", "spiNNaker", "spinnaker", "arbor", "genn", "mock"),
    *("moose", "nemo", "pcsim", "nest2"),
)
_PACKAGES = (
    *(f"pyNN.{name}" for name in _SIMULATORS),
    *("spynnaker.pyNN", "spynnaker7.pyNN", "spynnaker8", "pynn_spinnaker", "pynn_genn"),
    *("reverbnet.nest", "reverbnet.brian2"),
)
_EMPTY_PARENTS = ("spynnaker", "spynnaker7")
_PARTS = (
    *("cells", "connectors", "control", "electrodes", "populations", "procedural_api", "projections", "random"),
    *("receptors", "simulator", "standardmodels", "synapses"),
)


def redirect(backend: str, prepare: Callable[[Any], None]) -> None:
    """From now on, in this process. The backend loads when first asked for, and `prepare` sees it first."""
    finder = _Finder(backend, prepare)
    sys.meta_path.insert(0, finder)
    simulator = stock.simulator_of(backend)

    def get_simulator(original: Any, *arguments: Any) -> Any:
        if (place := _place_of_simulator(arguments)) is None:
            sys.argv.insert(1, simulator)
        else:
            sys.argv[place] = simulator
        return original(*arguments)

    def get_script_args(original: Any, n_args: int, *usage: Any, **named: Any) -> Any:
        if (place := _place_of_simulator(())) is not None:
            sys.argv[place] = simulator
        elif len(sys.argv) == n_args:  # one short, and by PyNN's custom the first is the simulator
            sys.argv.insert(1, simulator)
        return original(n_args, *usage, **named)

    def change_tools(tools: Any) -> None:
        tools.get_simulator = StandIn(tools.get_simulator, get_simulator)
        tools.get_script_args = StandIn(tools.get_script_args, get_script_args)

    after_import("pyNN.utility.script_tools", change_tools)
    import_module("reverbnet.backends").load = lambda name: finder.chosen()  # type: ignore[attr-defined]


def _place_of_simulator(arguments: tuple[Any, ...]) -> int | None:
    """Where the command line names a simulator, other than as the value of one of get_simulator's options."""
    takes_value = {name for name, _, *more in arguments if not more or more[0].get("action") in (None, "store")}
    places = range(1, len(sys.argv))
    return next((at for at in places if sys.argv[at] in _SIMULATORS and sys.argv[at - 1] not in takes_value), None)


class _Finder:
    def __init__(self, backend: str, prepare: Callable[[Any], None]) -> None:
        self._backend, self._prepare = backend, prepare
        self._module: ModuleType | None = None
        self._loading = False

    def chosen(self) -> ModuleType:
        if self._module is None:
            self._loading = True
            try:
                sim = stock.load(self._backend)
            finally:
                self._loading = False
            self._prepare(sim)
            self._module = sim if self._backend in stock.STOCK else _as_stock(sim, self._backend)
            # sPyNNaker's advice on where to put the neurons, which changes no spike.
            vars(self._module).setdefault("set_number_of_neurons_per_core", lambda *args, **kwargs: None)
            if hasattr(self._module, "__all__"):
                self._module.__all__ = [*self._module.__all__, "set_number_of_neurons_per_core"]  # type: ignore[attr-defined]
        return self._module

    def find_spec(self, name: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if self._loading or (name.startswith(f"{self._backend}.") and self._backend in stock.STOCK):
            return None
        parts = _parts(name)
        if name in _EMPTY_PARENTS or (parts is not None and all(part in _PARTS for part in parts)):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Loads the backend here, while no placeholder stands under the name that it may have itself."""
        self.chosen()

    def exec_module(self, placeholder: ModuleType) -> None:
        name, sim = placeholder.__name__, self.chosen()
        if (parts := _parts(name)) is None:
            return
        if not parts:
            sys.modules[name] = sim
        elif self._backend in stock.STOCK:
            sys.modules[name] = import_module(".".join([self._backend, *parts]))
        elif parts == ["random"]:  # a simulator's own differs from pyNN.random in its NativeRNG
            shared = {key: value for key, value in vars(sim.random).items() if not key.startswith("__")}
            vars(placeholder).update(shared, NativeRNG=sim.NativeRNG)
        else:
            sys.modules[name] = getattr(sim, parts[-1], sim)


def _parts(name: str) -> list[str] | None:
    """What follows the name of a simulator's package, or None if this is in none."""
    package = next((one for one in _PACKAGES if f"{name}.".startswith(f"{one}.")), None)
    return None if package is None else name.removeprefix(package).split(".")[1:]


def _as_stock(sim: ModuleType, simulator: str) -> ModuleType:
    """Our module as a package with stock's name, since scripts branch on that name and call their files by it."""
    package = ModuleType(f"pyNN.{simulator}")
    vars(package).update(vars(sim), __name__=package.__name__, __path__=[])
    return package
