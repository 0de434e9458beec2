import importlib

import pytest

from reverbnet import backends


@pytest.fixture(scope="session", params=["brian2", "nest"])
def simulator(request):
    return request.param


@pytest.fixture(scope="session")
def trace(simulator):
    return importlib.import_module(f"reverbnet.backends.{simulator}.copies").trace


@pytest.fixture
def sim(simulator):
    module = backends.load(simulator)
    module.setup(timestep=0.1)
    return module
