"""The map in docs/architecture.md is true."""

import ast
import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "symutp"
PAGE = (ROOT / "docs" / "architecture.md").read_text()
LAYERS = {
    part: int(layer)
    for layer, parts in re.findall(r"^\| (\d+) \| (.*?) \|", PAGE, re.MULTILINE)
    for part in re.findall(r"`(\w+)`", parts)
}


def test_the_layers_are_those_that_import_linter_holds():
    contract, *_ = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    lowest_first = enumerate(reversed(contract["layers"]), 1)
    assert {part: layer for layer, parts in lowest_first for part in parts.split(" | ")} == LAYERS


def test_cython_keeps_to_the_layers():
    """import-linter reads Python alone."""
    imports = {
        (path.parent.name, imported)
        for path in SOURCE.glob("*/*.p[yx][xd]")
        for imported in re.findall(r"^\s*(?:from|c?import) symutp(?:\.| import )(\w+)", path.read_text(), re.MULTILINE)
    }
    assert ("tracing", "core") in imports
    assert [(part, other) for part, other in imports if part != other and LAYERS[other] >= LAYERS[part]] == []


def test_the_files_that_it_names_exist():
    named = re.findall(r"`([\w/]+(?:\.py[xi]?|\.j2|/))`", PAGE)
    assert len(named) > 5
    assert [name for name in named if not any(ROOT.glob(name)) and not any(SOURCE.rglob(name))] == []


def test_the_tests_mirror_the_source():
    folders = {path.relative_to(ROOT / "tests").parts[0] for path in ROOT.glob("tests/*/**/test_*.py")}
    assert folders - set(LAYERS) == {"conformance", "released", "robustness"}


def test_annotations_say_what_flows():
    paths = (
        path for path in SOURCE.rglob("*.py*") if path.suffix in (".py", ".pyi") and "_generated" not in path.parts
    )
    annotations = [
        ast.unparse(annotation)
        for path in paths
        for node in ast.walk(ast.parse(path.read_text()))
        if (annotation := getattr(node, "annotation", None) or getattr(node, "returns", None))
    ]
    assert annotations.count("Any") < 0.05 * len(annotations)
