"""Each way of installing the package runs the example from outside the checkout."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from support.scenes import copy_checkout

pytestmark = pytest.mark.slow


def shell(script, folder):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=env | {"PY": sys.executable},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout


@pytest.fixture
def workspace(tmp_path):
    copy_checkout(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "source",
    [
        """"$PY" -m pip wheel -q --no-deps --no-build-isolation -w . ./src/embodied_swarm
        what=$(ls *.whl)""",
        """(cd src/embodied_swarm; git init -q; git add .
        git -c user.name=test -c user.email=test@example.invalid commit -qm test)
        what=git+file://$PWD/src/embodied_swarm""",
    ],
    ids=["wheel", "git"],
)
def test_pip_installs_it(workspace, source):
    output = shell(
        f"""{source}
        "$PY" -m pip install -q --no-deps --no-build-isolation -I --prefix env "$what"
        rm -r src
        export PYTHONPATH=$(echo $PWD/env/lib/*/site-packages)
        test -x env/bin/swarm_controller
        env/bin/embodied-swarm check feed
        env/bin/embodied-swarm run feed --out out""",
        workspace,
    )
    assert f"{workspace}/env/share/embodied_swarm/config/missions/feed.yaml: ok" in output
    assert "meetings  10" in output


def test_colcon_builds_it(workspace):
    if find_spec("colcon_ros") is None:
        pytest.skip("colcon is not installed")
    output = shell(
        """"$PY" -m colcon build
        rm -r src build
        . install/setup.bash
        test -x install/embodied_swarm/lib/embodied_swarm/swarm_controller
        test -f install/embodied_swarm/share/ament_index/resource_index/packages/embodied_swarm
        test "$(command -v embodied-swarm)" -ef install/embodied_swarm/bin/embodied-swarm
        embodied-swarm check feed
        embodied-swarm run feed --out out""",
        workspace,
    )
    assert f"{workspace}/install/embodied_swarm/share/embodied_swarm/config" in output
    assert "meetings  10" in output
