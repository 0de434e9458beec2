"""What an experiment on a sweep's regimes keeps of that sweep."""

from typing import Any

from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.storage.manifest import fingerprint
from reverbnet.protocols.storage.reader import Stored, StoredResult
from reverbnet.protocols.sweeps.result import SweepResult


def origin(sweep: SweepResult) -> dict[str, Any]:
    """The parameters that tie an experiment to its sweep, wherever either is moved."""
    if not isinstance(sweep, SweepResult):
        raise ValidationError("sweep", f"expected the result of protocols.sweep or protocols.load, got {sweep!r}")
    return {
        "name": sweep.name,
        "sweep": fingerprint([sweep.parameters, sweep.seed])[:16],
        "regimes": len(sweep.regimes),
        "circuit": sweep.parameters["circuit"],
    }


class SweepSequel(StoredResult):
    """The stored result of such an experiment."""

    def __init__(self, stored: Stored) -> None:
        super().__init__(stored)
        self.backend: str = stored.parameters["backend"]
        self.name: str = stored.parameters["name"]
        self.regime_count: int = stored.parameters["regimes"]
        self.replayed: int = stored.summary["replayed"]  # how much was checked on Brian2
        self.circuit = Circuit.from_json(stored.parameters["circuit"])
        self.dt = self.circuit.dt

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.name}: {self.regime_count:,} regimes>"

    def belongs_to(self, sweep: SweepResult) -> bool:
        return bool(self.parameters["sweep"] == origin(sweep)["sweep"])

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.name,
            **({"neuron_names": list(self.circuit.names)} if self.circuit.names else {}),
            "backend": self.backend,
            "regimes": self.regime_count,
            "replayed": self.replayed,
            "dt": self.dt,
            "seed": self.seed,
            "path": str(self.path),
        }
