"""Every command and flag, from the command line's own parser."""

import argparse

from embodied_swarm.cli.main import build_parser
from scripts.reference.markup import fenced, table


def page() -> list[str]:
    parser = build_parser()
    (commands,) = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    blocks = [
        "# Commands and flags",
        f"Run these as `{parser.prog} COMMAND` or `python -m embodied_swarm COMMAND`. Each takes "
        f"`--help`, and `{parser.prog} --version` prints the version. {parser.epilog} "
        "[Commands and outputs](outputs.md) describes what they print and write.",
        table(
            ("command", "what it does"),
            ((f"[`{name}`](#{name})", _sentence(each)) for name, each in commands.items()),
        ),
    ]
    for name, command in commands.items():
        actions = [a for a in command._actions if a.dest != "help" and a.help != argparse.SUPPRESS]
        actions.sort(key=lambda action: bool(action.option_strings))
        usage = [_form(a) if a.required else f"[{_form(a)}]" for a in actions]
        blocks += [
            f"## {name}",
            f"{_sentence(command)} {command.epilog or ''}".strip(),
            fenced(_wrapped([parser.prog, name, *usage]), "text"),
            table(("argument", "meaning"), ((f"`{_form(a)}`", _help(a)) for a in actions)),
        ]
    return blocks


def _wrapped(words: list[str]) -> str:
    lines = words[:1]
    for word in words[1:]:
        if len(lines[-1]) + len(word) > 80:
            lines.append("   ")
        lines[-1] += f" {word}"
    return "\n".join(lines)


def _sentence(command: argparse.ArgumentParser) -> str:
    text = " ".join((command.description or "").split())
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def _form(action: argparse.Action) -> str:
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    value = f"{value}..." if action.nargs in ("+", "*") else value
    return " ".join([*action.option_strings[-1:], *([] if action.nargs == 0 else [value])])


def _help(action: argparse.Action) -> str:
    choices = ", ".join(f"`{each}`" for each in action.choices or ())
    return (action.help or "") % (vars(action) | {"choices": choices})
