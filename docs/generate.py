"""Write the pages that come from the library itself: formulas, supported functions, the reference and the gallery."""

import ast
import contextlib
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import symutp as su
from symutp.catalogue import ELEMENTARY, SPECIAL
from symutp.catalogue.factorizations import FACTORIZATIONS
from symutp.cli.listing import supported_functions

EXAMPLES = Path(__file__).parents[1] / "examples"


def generate_pages(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "examples").mkdir(parents=True)
    for name, title, records in [
        ("elementary", "Elementary functions", ELEMENTARY),
        ("special", "Special functions", SPECIAL),
        ("factorizations", "Factorizations", FACTORIZATIONS),
    ]:
        shown = [each for each, record in records.items() if getattr(record, "public", True)]
        sections = (f"## {each}\n\n{su.formula(each)._repr_markdown_()}" for each in shown)
        (folder / f"{name}.md").write_text("\n".join([f"# {title}\n", *sections]))
    lists = (f"**{module}**: {_as_code(names)}\n" for module, names in supported_functions().items())
    (folder / "supported.md").write_text("\n".join(lists))
    (folder / "reference.rst").write_text(_reference())
    with contextlib.chdir(folder / "examples"):
        for example in sorted(EXAMPLES.glob("*.*py*")):
            page = _notebook(example) if example.suffix == ".ipynb" else _script(example)
            Path(f"{example.stem}.md").write_text(f"# {example.stem.replace('_', ' ').capitalize()}\n\n{page}")


def _as_code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _reference() -> str:
    def from_package(package: str) -> list[str]:
        return [name for name in su.__all__ if getattr(getattr(su, name), "__module__", "").startswith(package)]

    def entries(module: object, names: list[str]) -> str:
        kinds = ("class" if isinstance(getattr(module, name), type) else "function" for name in names)
        return "\n".join(
            f".. auto{kind}:: {module.__name__}.{name}\n" + "   :members:\n" * (kind == "class")
            for kind, name in zip(kinds, names, strict=True)
        )

    elementwise = sorted(
        [*(name for name, record in ELEMENTARY.items() if record.public), "abs", "conj", "imag", "real"]
    )
    sections = {
        "Transforms": entries(su, from_package("symutp.transforms") + from_package("symutp.fusion")),
        "New functions": entries(su, ["elementary", "implicit", "formula"]),
        "Elementwise functions": f"As in NumPy: {_as_code(elementwise)}.\n",
        "symutp.linalg": entries(su.linalg, [name for name in su.linalg.__all__ if name.islower()]),
        "symutp.special": f"As in SciPy: {_as_code(su.special.__all__)}.\n",
        "symutp.design": entries(su.design, su.design.__all__),
        "AlgoPy's spellings": entries(su, sorted([*from_package("symutp.compat"), "eigh1", "qr_full"])),
        "symutp.utils": entries(su.utils, su.utils.__all__),
        "symutp.exact_interpolation": entries(su.exact_interpolation, su.exact_interpolation.__all__),
    }
    return "\n".join(f"{title}\n{'-' * len(title)}\n\n{body}" for title, body in sections.items())


def _picture(example: Path) -> str:
    return f"![The plot that it saves]({example.stem}.png)\n\n" if Path(f"{example.stem}.png").exists() else ""


def _script(example: Path) -> str:
    source = example.read_text()
    output = subprocess.check_output([sys.executable, example], text=True)
    code = source.partition('"""\n\n')[2]
    return (
        f"{ast.get_docstring(ast.parse(source))}\n\n```text\n{output}```\n\n{_picture(example)}```python\n{code}```\n"
    )


def _notebook(example: Path) -> str:
    parts, namespace = [], {}
    for cell in json.loads(example.read_text())["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(source.partition("\n\n")[2] if source.startswith("# ") else source)
            continue
        # A notebook shows the value of a cell's last line.
        shown = source.replace("\nsu.formula(", "\n_ = su.formula(")
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(shown, namespace)  # noqa: S102
        parts.append(f"```python\n{source}\n```")
        parts.append(namespace.pop("_")._repr_markdown_() if "_" in namespace else f"```text\n{output.getvalue()}```")
    return "\n\n".join([*parts, _picture(example)])
