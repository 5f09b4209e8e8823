"""The generated reference pages are current, and leave nothing out."""

import importlib
import pkgutil
import re

import pytest

from embodied_swarm import algorithms
from embodied_swarm.mission.schema import mission_schema
from scripts.reference import pages
from support.scenes import ROOT

REFERENCE = ROOT / "docs" / "reference"


@pytest.fixture(scope="module")
def generated():
    return pages()


def test_the_committed_pages_are_what_the_source_gives(generated):
    stale = [
        name for name, text in generated.items() if (REFERENCE / name).read_text("utf-8") != text
    ]
    assert not stale, "run scripts/generate"


def test_every_key_of_the_schema_has_a_row_or_a_heading(generated):
    def keys(schema):
        if isinstance(schema, dict):
            yield from schema.get("properties", {})
            schema = list(schema.values())
        for part in schema if isinstance(schema, list) else ():
            yield from keys(part)

    listed = re.findall(r"^(?:### |\| `(?:\S+\.)?)(\w+)", generated["keys.md"], re.MULTILINE)
    assert set(keys(mission_schema())) <= set(listed)


def test_every_name_that_a_module_exports_has_a_heading(generated):
    found = pkgutil.walk_packages(algorithms.__path__, f"{algorithms.__name__}.")
    for page, modules in {
        "embodied_swarm": ["embodied_swarm"],
        "extending": ["embodied_swarm.extending"],
        "algorithms": [module.name for module in found],
    }.items():
        exported = [getattr(importlib.import_module(name), "__all__", []) for name in modules]
        listed = re.findall(r"^#+ `(\w+)`$", generated[f"api/{page}.md"], re.MULTILINE)
        assert sorted(listed) == sorted(name for names in exported for name in names)
