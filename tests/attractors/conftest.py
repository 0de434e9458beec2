import pytest

from reverbnet import protocols
from reverbnet.models import Lattice, Ring

from support.sweeps import QUICKLY, swept


@pytest.fixture(scope="session")
def lattice():
    return swept(Lattice())


@pytest.fixture(scope="session")
def lattice_stability(lattice):
    return protocols.run_stability(lattice, **QUICKLY)


@pytest.fixture(scope="session")
def ring():
    return swept(Ring(net=3))
