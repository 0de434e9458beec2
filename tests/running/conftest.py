import pytest
from distributed import Client

from support.cluster import running


@pytest.fixture(scope="module")
def connected(tmp_path_factory):
    with (
        running(tmp_path_factory.mktemp("cluster")) as cluster,
        Client(cluster.address, set_as_default=False) as client,
    ):
        cluster.client = client
        yield cluster


@pytest.fixture
def cluster(connected):
    """A scheduler with two live workers."""
    connected.fill(connected.client)
    return connected
