"""The examples run and pass their own checks, and so does every snippet of the README and the manual."""

import doctest
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import symutp as su
from symutp.catalogue import ELEMENTARY

ROOT = Path(__file__).parents[1]
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```py" in page.read_text()]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.*py*")), ids=lambda path: path.stem)
def test_example(example, tmp_path):
    source = example.read_text()
    if example.suffix == ".ipynb":
        source = "\n".join(
            "".join(cell["source"]) for cell in json.loads(source)["cells"] if cell["cell_type"] == "code"
        )
    assert "assert " in source
    run = subprocess.run([sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Warning" not in run.stderr
    assert all((tmp_path / name).stat().st_size > 5000 for name in re.findall(r'savefig\("(.*)"\)', source))


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_snippets(page):
    assert "```python" not in page.read_text(), "write snippets as pycon, so that their output is checked"
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text(), re.DOTALL))
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(doctest.DocTestParser().get_doctest(sessions, {}, page.name, None, 0))
    assert (failed, bool(attempted)) == (0, True)


def test_the_public_names_are_those_that_load():
    assert {name for name, record in ELEMENTARY.items() if record.public} < set(su.__all__) == set(dir(su))
    assert all(getattr(su, name) is not None for name in su.__all__)


def test_a_contributor_adds_a_function_with_one_record(tmp_path):
    if not (ROOT / "build" / "generated").exists():
        pytest.skip("this is not a checkout that has been built")
    for folder in ("symutp", "templates", "build/generated"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.c"))
    (record,) = re.findall(r"^unary\(.*", (ROOT / "docs" / "contributing.md").read_text(), re.MULTILINE)
    catalogue = tmp_path / "symutp" / "catalogue" / "elementary.py"
    catalogue.write_text(catalogue.read_text().replace("_HYPERBOLIC = (", f"_HYPERBOLIC = (\n    {record}"))

    def run(*arguments):
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}, text=True
        )

    assert "1 kernels built" in run("-m", "symutp", "regenerate", "gudermannian", "--degree", "3")
    program = (
        "import symutp as su; f = su.gudermannian; print(*su.taylor(f, 3)(0.0) * 6, su.grad(f)(0.0), su.formula(f))"
    )
    *numbers, page = run("-c", program).split(maxsplit=5)
    assert list(map(float, numbers)) == [0, 6, 0, -1, 1]
    assert "atan(sinh(x))" in page
