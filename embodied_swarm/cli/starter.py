"""`init`: a commented mission to start from."""

from __future__ import annotations

import dataclasses
import json
import re
import shlex
import textwrap
from argparse import ArgumentTypeError, Namespace
from pathlib import Path

from embodied_swarm.behavior_api.registry import step_class, step_kinds
from embodied_swarm.cli.arguments import Commands, add_command, user_path
from embodied_swarm.mission.examples import example_missions, share_folder
from embodied_swarm.mission.typed import keys_of
from embodied_swarm.text import MissionError, writing


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", init, mission=False)
    parser.add_argument(
        "kind",
        type=_kind,
        choices=list(example_missions()),
        metavar="KIND",
        help="one of %(choices)s",
    )
    parser.add_argument(
        "file", nargs="?", type=user_path, metavar="FILE", help="default: KIND.yaml"
    )


def init(options: Namespace) -> int:
    """write a commented starter mission"""
    path = options.file or Path(f"{options.kind}.yaml")
    schema = (share_folder() / "config" / "mission.schema.json").as_uri()
    text = example_missions()[options.kind].read_text(encoding="utf-8")
    text = text.replace("../mission.schema.json", schema)
    text = re.sub(
        r"map: \.\./\.\./(\S+)",
        lambda path: f"map: {json.dumps(str(share_folder() / path[1]))}",
        text,
    )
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
