import os
import shutil
import subprocess

from support.scenes import ROOT


def test_the_demo_says_which_python_it_needs_and_makes_nothing(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "setup.cfg", tmp_path)
    env = {**os.environ, "PYTHON": "false"}
    result = subprocess.run(
        [tmp_path / "scripts" / "demo"], env=env, capture_output=True, text=True
    )
    assert result.returncode == 2
    assert "Python 3.10 or newer" in result.stderr
    assert not (tmp_path / ".venv-plain").exists()
