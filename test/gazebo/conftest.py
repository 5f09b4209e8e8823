import pytest

from embodied_swarm.gazebo.releases import installed_release
from embodied_swarm.ros.gazebo_run import find_bridge


@pytest.fixture(scope="session")
def release():
    if not (name := installed_release()) or not find_bridge():
        pytest.skip("Gazebo or its bridge is not installed; scripts/install_gazebo gets both")
    return name
