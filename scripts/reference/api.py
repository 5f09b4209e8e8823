"""Every public Python name, with its signature and docstring as the source writes them.

The source is parsed and never imported, so this needs neither ROS nor CasADi.
"""

import ast
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import zip_longest
from pathlib import Path

from scripts.reference.markup import fenced, table

_ROOT = Path(__file__).resolve().parents[2]
_INTERNAL = {
    "Job": {"__init__"},
    "LiveTeam": {"__init__"},
    "Mission": {"line_of_event", "read_request", "require_an_end", "true_world_at"},
}
"""Methods that other parts of the package call, and that are no part of the API."""


def pages() -> dict[str, list[str]]:
    files = (_ROOT / "embodied_swarm" / "algorithms").rglob("*.py")
    modules = [".".join(path.relative_to(_ROOT).with_suffix("").parts) for path in files]
    modules = sorted(filter(_exports, (name.removesuffix(".__init__") for name in modules)))
    algorithms = [
        "# embodied_swarm.algorithms",
        "These modules hold the papers' mathematics. [The papers](../../explanation/papers.md) "
        "says which method is where.",
        table(("module", "contents"), map(_entry, modules)),
    ]
    for module in modules:
        algorithms += [f"## {_short(module)}", *_prose(_source(module)[1]), *_names(module, "###")]
    return {
        "api/embodied_swarm.md": [
            "# embodied_swarm",
            "These names load and run missions, and command a live team. "
            "[The Python API](../python.md) introduces them.",
            *_names("embodied_swarm", "##"),
        ],
        "api/extending.md": [
            "# embodied_swarm.extending",
            "These are the names that a behaviour in another package may use. "
            "[Adding a behaviour](../../how-to/extending.md) shows them at work.",
            *_names("embodied_swarm.extending", "##"),
        ],
        "api/algorithms.md": algorithms,
    }


def _short(module: str) -> str:
    return module.removeprefix("embodied_swarm.algorithms.")


def _entry(module: str) -> tuple[str, str]:
    name = _short(module)
    return f"[`{name}`](#{name.replace('.', '')})", _prose(_source(module)[1])[0]


@cache
def _source(module: str) -> tuple[list[bytes], ast.Module]:
    path = _ROOT.joinpath(*module.split("."))
    text = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    return text.splitlines(keepends=True), ast.parse(text)


def _name(node: ast.stmt) -> str:
    """The name that a statement defines, if it defines one."""
    if isinstance(node, ast.Assign):
        return getattr(node.targets[0], "id", "")
    if isinstance(node, ast.AnnAssign):
        return getattr(node.target, "id", "")
    return getattr(node, "name", "")


def _exports(module: str) -> list[str]:
    lists = (node.value for node in _source(module)[1].body if _name(node) == "__all__")
    return next(map(ast.literal_eval, lists), [])


def _statements(body: list[ast.stmt]) -> Iterator[tuple[ast.stmt, str]]:
    """Each statement, and the docstring that follows it, as one follows a constant or a field."""
    for node, after in zip_longest(body, body[1:]):
        is_text = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
        yield node, after.value.value if is_text else ""


def _find(module: str, name: str) -> tuple[str, ast.stmt, str]:
    """The module that defines a name, its statement there, and the docstring after that."""
    tree = _source(module)[1]
    for node, note in _statements(tree.body):
        if _name(node) == name:
            return module, node, note
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            if (alias.asname or alias.name) == name:
                return _find(node.module, alias.name)
    raise LookupError(f"{module} does not define {name}")


def _names(module: str, heading: str) -> Iterator[str]:
    for name in _exports(module):
        home, node, note = _find(module, name)
        yield f"{heading} `{name}`"
        yield fenced(_signature(home, node), "python")
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            yield from _prose(node)
        else:
            yield " ".join(note.split())
        if isinstance(node, ast.ClassDef):
            yield table(("member", "meaning"), _members(home, node))


def _members(module: str, owner: ast.ClassDef) -> Iterator[tuple[str, str]]:
    for node, note in _statements(owner.body):
        name = _name(node)
        if name == "__init__":
            yield from _attributes(node)
        is_private = name.startswith("_") and name not in ("__init__", "__call__", "__getitem__")
        if not name or is_private or name in _INTERNAL.get(owner.name, ()):
            continue
        text = _signature(module, node)
        if isinstance(node, ast.FunctionDef):
            note = ast.get_docstring(node) or ""
            marks = {getattr(each, "id", "") for each in node.decorator_list}
            text = re.sub(r"\((self|cls)(, )?", "(", _one_line(text).removeprefix("def "), count=1)
            if marks & {"property", "cached_property"}:
                text = text.replace("() ->", ":", 1)
            if "abstractmethod" in marks:
                note = f"A subclass must define this. {note}"
        elif "= setting(" in text:
            doc, *default = node.value.args
            note = ast.literal_eval(doc)
            text = " = ".join(_text(module, each) for each in [node.annotation, *default])
            text = f"{name}: {text}"
        yield f"`{_one_line(text)}`", _escaped(note)


def _attributes(constructor: ast.FunctionDef) -> Iterator[tuple[str, str]]:
    """The public attributes that a constructor sets on `self`."""
    for node, note in _statements(constructor.body):
        targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
        for each in (part for target in targets for part in getattr(target, "elts", [target])):
            is_own = isinstance(each, ast.Attribute) and getattr(each.value, "id", "") == "self"
            if is_own and not each.attr.startswith("_"):
                yield f"`{each.attr}`", _escaped(note)


def _text(module: str, node: ast.AST) -> str:
    lines = _source(module)[0][node.lineno - 1 : node.end_lineno]
    lines[-1] = lines[-1][: node.end_col_offset]
    return b"".join(lines)[node.col_offset :].decode()


def _signature(module: str, node: ast.stmt) -> str:
    """A definition without its body, or all of an assignment."""
    text = re.sub(r"  # .*", "", _text(module, node))
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        return re.split(r":( \.\.\.)?$", text, maxsplit=1, flags=re.MULTILINE)[0]
    return text


def _one_line(code: str) -> str:
    return " ".join(re.sub(r"(?<=[(\[])\n\s*|,?\n\s*(?=[)\]])", "", code).split())


def _prose(node: ast.Module | ast.ClassDef | ast.FunctionDef) -> list[str]:
    """A docstring's paragraphs. One with indented lines is code or a formula, and keeps them."""
    return [
        fenced(textwrap.dedent(each), "text") if re.search("^ ", each, re.M) else _escaped(each)
        for each in (ast.get_docstring(node) or "").split("\n\n")
    ]


def _escaped(text: str) -> str:
    """Outside backticks, a formula's signs must not be read as emphasis or as a link."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [
        re.sub(r"(?<=[\w)])\*(?=[\w(])|\](?=\()", r"\\\g<0>", part) for part in parts[::2]
    ]
    return "".join(parts)
