import pytest

from reverbnet import backends


@pytest.fixture(params=["brian2", "nest"])
def sim(request):
    """Each simulator in turn, freshly set up with a tick of 0.1 ms."""
    module = backends.load(request.param)
    module.setup(timestep=0.1)
    return module
