import os

# Tests run side by side, so threads inside numpy would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings

from scenes import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed")


@pytest.fixture
def public_data():
    """Other people's maps and benchmark instances, which the project does not ship."""
    folder = ROOT / os.environ.get("EMBODIED_SWARM_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip("the public maps and instances are absent; set EMBODIED_SWARM_DATA")
    return folder.resolve()


@pytest.fixture
def graph(tmp_path):
    """A ROS domain of this test's own."""
    from live import Graph

    with Graph(tmp_path) as live:
        yield live
