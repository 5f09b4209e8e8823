"""`init`: a commented mission to start from."""

from __future__ import annotations

import dataclasses
import json
import re
import shlex
import sys
import textwrap
from argparse import ArgumentTypeError, Namespace
from pathlib import Path

from embodied_swarm.behavior_api.registry import step_class, step_kinds
from embodied_swarm.cli.arguments import Commands, add_command, at_least, user_path
from embodied_swarm.cli.fitted_starter import fitted_starter
from embodied_swarm.mission.examples import example_missions, share_folder
from embodied_swarm.mission.sections import MAX_ROBOTS
from embodied_swarm.mission.typed import keys_of
from embodied_swarm.report.activity import Activity
from embodied_swarm.text import MissionError, writing


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", init, mission=False)
    parser.add_argument(
        "kind",
        type=_kind,
        choices=list(example_missions()),
        metavar="KIND",
        help="The kind of step, or the example, to start from. It is one of %(choices)s.",
    )
    parser.add_argument(
        "file",
        nargs="?",
        type=user_path,
        metavar="FILE",
        help="The file to write, which must not exist yet. The default is KIND.yaml.",
    )
    parser.add_argument(
        "--map",
        type=user_path,
        metavar="FILE",
        help="Lay the mission out on the Nav2 map that this YAML file describes.",
    )
    parser.add_argument(
        "--robots",
        type=_count,
        metavar="N",
        help="Lay the mission out for N robots, counting any tankers.",
    )


def init(options: Namespace) -> int:
    """write a commented starter mission"""
    path = options.file or Path(f"{options.kind}.yaml")
    schema = (share_folder() / "config" / "mission.schema.json").as_uri()
    if options.map is None and options.robots is None:
        text = _example(options.kind).replace("../mission.schema.json", schema)
    elif path.exists():
        raise MissionError(path, None, "it exists already; name another file")
    else:
        with Activity(sys.stderr, "choosing places"):
            text = fitted_starter(options.kind, path, options.map, options.robots)
        text = f"# yaml-language-server: $schema={schema}\n{text}"
    if (kind := options.kind.partition("_")[0]) in step_kinds():
        text += _key_help(kind)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        cause = (
            "it exists already"
            if isinstance(error, FileExistsError)
            else str(error.strerror).lower()
        )
        raise MissionError(path, None, f"{cause}; name another file") from None
    print(f"Wrote {path}. Try: embodied-swarm run {shlex.quote(str(path))}")
    return 0


def _example(name: str) -> str:
    return re.sub(
        r"map: \.\./\.\./(\S+)",
        lambda path: f"map: {json.dumps(str(share_folder() / path[1]))}",
        example_missions()[name].read_text(encoding="utf-8"),
    )


def _count(text: str) -> int:
    if (count := at_least(1)(text)) > MAX_ROBOTS:
        raise ArgumentTypeError(f"a mission has at most {MAX_ROBOTS:,} robots")
    return count


def _kind(text: str) -> str:
    if text not in example_missions() and text in step_kinds():
        raise ArgumentTypeError(
            f"'{text}' comes from another package, and has no starter; `schema` lists its keys"
        )
    return text


def _key_help(kind: str) -> str:
    if step_class(kind).shorthand:
        return ""
    lines = ["", f"# The keys of `{kind}`, with their defaults:"]
    for name, key in keys_of(step_class(kind)).items():
        default = key.field.default
        plain = default is not dataclasses.MISSING and isinstance(default, str | int | float)
        shown = " (required)" if key.required else f" ({str(default).lower()})" if plain else ""
        entry = f"{name}{shown}: {key.field.metadata.get('doc', '')}"
        lines += textwrap.wrap(entry, 100, initial_indent="#   ", subsequent_indent="#       ")
    return "\n".join([*lines, ""])
