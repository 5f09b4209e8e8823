"""Teams that wait for jobs, and the code of the docs' how-to pages."""

import re

from support.scenes import ROOT

ROOM = {"bounds": [-6, -4, 6, 4]}


def idle_team(*poses, **rest):
    """Robots r1, r2, ... with no steps."""
    robots = [{"name": f"r{n}", "pose": list(pose)} for n, pose in enumerate(poses, 1)]
    return {"robots": robots, **rest}


def goto(**goals):
    return {"goto": {"goals": {name: list(goal) for name, goal in goals.items()}}}


def truth(team):
    """The simulator behind a team from `simulate`."""
    return team._backend._simulation


def code_blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs/how-to" / page).read_text(), re.DOTALL
    )
