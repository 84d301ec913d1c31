"""The `symutp` command."""

import subprocess
import sys

import pytest

from symutp.catalogue import ELEMENTARY
from symutp.cli import main, regenerate
from symutp.loader import load_text
from symutp.ops import kernels


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMUTP_CACHE_DIR", str(tmp_path))
    # Other tests are using this checkout's binaries.
    monkeypatch.setattr(regenerate, "CHECKOUT", None)
    return tmp_path


@pytest.fixture
def symutp(capsys):
    def run(line, status=0):
        try:
            assert main(line.split()) == status
        except SystemExit as usage:
            assert usage.code == status
        captured = capsys.readouterr()
        return captured.err if status else captured.out

    return run


def test_list_shows_each_public_function_with_its_definition(symutp):
    lines = dict(line.split(maxsplit=1) for line in symutp("list").partition("\n\n")[0].splitlines())
    assert lines["sin"] == "y = sin(x),  dy/dx = cos(x)"
    assert all((name in lines) == record.public for name, record in ELEMENTARY.items())
    assert set(ELEMENTARY) <= {line.split()[0] for line in symutp("list --all").splitlines() if line}
    assert {"einsum", "add.reduce", "eigvalsh", "rfft", "erfcx"} <= set(symutp("list").split())


def test_source_follows_the_degree_dtype_and_operands(symutp):
    options = ["--degree 2", "--degree 3", "--degree 2 --dtype float32", "--degree 2 --operands cs"]
    sources = {symutp(f"source divide {option}") for option in options}
    assert len(sources) == len(options)
    assert all("nogil" in source for source in sources)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("source arctna --degree 2", 1, "Did you mean arctan"),
        ("source sin --degree 2 --operands sc", 1, "can be s,"),
        ("source arctan2 --degree 2 --dtype complex128", 1, "float64 and float32 only"),
        ("source sin --degree -1", 2, "whole number from 0"),
        ("source sin --degree 1000000000", 2, "whole number from 0"),
        ("regenerate --degree 8-1", 2, "runs upwards"),
        ("regenerate --degree 1-", 2, "whole number from 0"),
        ("regenerate --dtype int8", 2, "float64"),
    ],
)
def test_bad_arguments_are_explained(symutp, line, status, message):
    assert message in symutp(line, status)


def test_regenerate_builds_what_is_missing(symutp, monkeypatch, cache):
    every_request = kernels.specialization_requests
    monkeypatch.setattr(kernels, "specialization_requests", lambda *choice: every_request(*choice)[:1])
    assert "1 kernels built and 0 up to date" in symutp("regenerate --degree 2")
    assert "0 kernels built and 1 up to date" in symutp("regenerate --degree 2")
    assert len(list(cache.glob("*.so"))) == 1


def test_regenerate_fails_where_its_work_would_be_lost(symutp, monkeypatch, cache):
    cache.chmod(0o777)
    assert "another user" in symutp("regenerate", 1)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "no C compiler" in symutp("regenerate", 1)


def test_cache_info(symutp, monkeypatch, cache):
    monkeypatch.setenv("SYMUTP_NUM_THREADS", "3")
    load_text("big", "", lambda: "x" * 2**21)
    facts = {line[:14].strip(): line[14:] for line in symutp("cache info").splitlines()}
    assert facts["location"] == str(cache)
    assert facts["size"].startswith("2.0 MiB of at most")
    assert facts["threads"] == "3"
    assert "-O3" in facts["flags"]
    assert facts["CPU features"]
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "compiler      none" in symutp("cache info")


def test_cache_clear_removes_only_its_own_files(symutp, cache):
    foreign = {cache / name for name in ("notes.txt", "symutp-notes.txt", "libm.so", f"data-{'0' * 32}.txt")}
    for path in foreign:
        path.write_text("mine")
    load_text("entry", "", str)
    assert "removed 1 files" in symutp("cache clear")
    assert set(cache.iterdir()) == foreign


def test_module_runs_as_a_command(cache):
    command = [sys.executable, "-m", "symutp", "cache", "clear"]
    assert str(cache) in subprocess.run(command, capture_output=True, text=True, check=True).stdout
