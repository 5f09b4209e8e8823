import os
import shutil
import signal
import subprocess
import sys

# Tests run side by side, so threads inside numpy would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings

from support.scenes import ROOT, copy_checkout

# A shell's background job ignores SIGINT, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """ROS tests run last, so that no simulation competes with their real-time nodes."""
    items.sort(
        key=lambda item: (bool(item.get_closest_marker("ros")), not item.get_closest_marker("slow"))
    )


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
    from support.live import Graph

    with Graph(tmp_path) as live:
        yield live


@pytest.fixture(scope="session")
def colcon_install(tmp_path_factory):
    if find_spec("launch_ros") is None or shutil.which("ros2") is None:
        pytest.skip("launch_ros and ros2 are not installed; they are on no Python registry")
    workspace = tmp_path_factory.mktemp("workspace")
    copy_checkout(workspace)
    subprocess.run([sys.executable, "-m", "colcon", "build"], cwd=workspace, check=True)
    return workspace / "install"


@pytest.fixture
def launch(graph, colcon_install):
    """Starts `ros2 launch embodied_swarm NAME.launch.py` on a colcon build."""

    def start(name, **arguments):
        words = ["ros2", "launch", "embodied_swarm", f"{name}.launch.py"]
        words += [f"{key}:={value}" for key, value in arguments.items()]
        script = ["bash", "-c", '. "$0"/setup.bash && exec "$@"', str(colcon_install), *words]
        env = graph.environment | {"PYTHONPATH": os.environ.get("PYTHONPATH", "")}
        return graph.start(script, env=env | {"ROS_LOG_DIR": str(graph.folder / "log")})

    return start
