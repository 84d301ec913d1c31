"""setup.py, on a toy package with the real one's layout."""

import re
import subprocess
import sys
import tarfile
import zipfile

import pytest

GENERATORS = """
DECLARATION = "cdef int offset() noexcept"
GENERATORS = (
    lambda: {
        "first.pyx": 'cdef extern from "toy.h":\\n    int OFFSET\\n' + DECLARATION + ":\\n    return OFFSET\\n",
        "first.pxd": DECLARATION,
    },
    lambda: {"table.py": "size = 3", "extra.py": ""},
)
"""


@pytest.fixture
def checkout(project):
    project.write("symutp/__init__.py", "from symutp.core.base import value\nfrom symutp._generated.table import size")
    project.write("symutp/codegen/package.py", GENERATORS)
    project.write("symutp/core/__init__.py", "")
    project.write("symutp/core/base.pyi", "value: int")
    project.write("symutp/core/base.pyx", "from symutp._generated.first cimport offset\nvalue = 10 + offset()\n")
    project.environment["CCACHE_DISABLE"] = "1"
    return project


def python(project, *arguments, folder=None):
    environment = project.environment | {"PYTHONPATH": ""}
    process = subprocess.run(
        [sys.executable, *arguments], cwd=folder or project.root, env=environment, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stderr
    return process.stdout


def rebuild(project):
    """Build in place, and return the steps taken."""
    output = python(project, "setup.py", "build_ext", "--inplace")
    return set(re.findall(r"^(?:compiling \S+\.)?(deriving|\w+$)", output, re.MULTILINE))


def test_only_what_changed_is_rebuilt(checkout):
    assert rebuild(checkout) == {"deriving", "first", "base"}
    for path in checkout.root.rglob("*.*"):
        path.touch()
    assert rebuild(checkout) == set()

    (binary,) = checkout.root.glob("symutp/_generated/first.*.so")
    checkout.edit("templates/toy.h", "OFFSET 0", "OFFSET 5")
    checkout.edit("symutp/codegen/package.py", ', "extra.py": ""', "")
    with binary.open("rb") as loaded:
        old = binary.read_bytes()
        assert rebuild(checkout) == {"deriving", "first"}
        assert loaded.read() == old != binary.read_bytes()
    assert not (checkout.root / "symutp/_generated/extra.py").exists()
    assert checkout.run("import symutp; print(symutp.value, symutp.size)") == ["15", "3"]


def test_wheel_from_the_sdist_works_elsewhere(checkout, tmp_path):
    backend = "import setuptools.build_meta as backend; backend.build_{}({!r})"
    python(checkout, "-c", backend.format("sdist", str(tmp_path)))
    (sdist,) = tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extractall(tmp_path, filter="data")
    python(checkout, "-c", backend.format("wheel", str(tmp_path)), folder=tmp_path / sdist.name.removesuffix(".tar.gz"))
    (wheel,) = tmp_path.glob("*.whl")
    assert "none-any" not in wheel.name
    with zipfile.ZipFile(wheel) as archive:
        assert {"symutp/py.typed", "symutp/core/base.pyi", "symutp/templates/toy.j2"} <= set(archive.namelist())
        archive.extractall(tmp_path / "site")
    checkout.environment.update(SYMUTP_CACHE_DIR="", HOME=str(tmp_path / "home"), XDG_CACHE_HOME="")
    script = "import symutp.loader.settings as s, symutp; print(symutp.value, s.cache_directory())"
    value, cache = python(checkout, "-c", script, folder=tmp_path / "site").split()
    assert value == "10"
    assert cache.startswith(str(tmp_path / "home"))
