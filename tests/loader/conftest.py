"""Real processes that use a private copy of the loader, so that a test may edit its templates and generator."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

PRELUDE = """
import os, sys, warnings
from symutp.loader import *
warnings.simplefilter("always", KernelWarning)

def request(expression="6 * 7", name="answer"):
    def generate():
        from symutp.codegen import generate
        return generate(expression)
    return KernelRequest(name, expression, generate)
"""

GENERATOR = """
from pathlib import Path

def generate(expression):
    return (Path(__file__).parents[2] / "templates" / "toy.j2").read_text().format(expression)
"""


class Project:
    """A checkout with the real loader and set-up, and a toy generator."""

    def __init__(self, folder):
        self.root, self.cache, self.scratch = folder / "checkout", folder / "cache", folder / "scratch"
        self.scratch.mkdir()
        shutil.copytree(ROOT / "symutp" / "loader", self.root / "symutp" / "loader")
        for name in ("setup.py", "pyproject.toml", "MANIFEST.in", "LICENSE", "symutp/py.typed"):
            shutil.copy(ROOT / name, self.root / name)
        self.write("README.md", "")
        self.write("symutp/__init__.py", "")
        self.write("symutp/codegen/__init__.py", GENERATOR)
        self.write("templates/toy.h", "#define OFFSET 0\n")
        self.write("templates/toy.j2", 'cdef extern from "toy.h":\n    int OFFSET\nvalue = OFFSET + {}\n')
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("SYMUTP_")}
        self.environment.update(
            SYMUTP_CACHE_DIR=str(self.cache),
            PYTHONPATH=str(self.root),
            PYTHONDONTWRITEBYTECODE="1",
            TMPDIR=str(self.scratch),
            CFLAGS="-O0",
            OPENBLAS_NUM_THREADS="1",
        )
        self.processes = []

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def edit(self, name, old, new):
        """Change a file, and leave its modification time as it was."""
        path = self.root / name
        status = path.stat()
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    def start(self, script="print(load_kernel(request()).value)", **variables):
        process = subprocess.Popen(
            [sys.executable, "-c", PRELUDE + textwrap.dedent(script)],
            env=self.environment | {name: str(value) for name, value in variables.items()},
            cwd=self.root,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.processes.append(process)
        return process

    def finish(self, process, warnings=0):
        """Return the words that a process printed. It must succeed, and say nothing but the expected warnings."""
        output, self.errors = process.communicate(timeout=120)
        assert process.returncode == 0, self.errors
        assert self.errors.count("KernelWarning:") == warnings, self.errors
        # On a busy machine any build may be slow enough to be announced.
        assert warnings or all(line.startswith("symutp: ") for line in self.errors.splitlines() if line), self.errors
        return output.split()

    def run(self, *script, warnings=0, **variables):
        return self.finish(self.start(*script, **variables), warnings)

    def stalling_compiler(self):
        """Return a compiler that hangs in a child process when STALL is set, as gcc would in cc1."""
        script = f"""#!/bin/sh
        case "$STALL $*" in yes*symutp_kernel*) sleep 120 & echo $! >> {self.root}/stalled; wait;; esac
        exec cc "$@"
        """
        path = self.write("stalling-cc", script)
        path.chmod(0o755)
        return path

    def stalled(self):
        path = self.root / "stalled"
        return [int(word) for word in path.read_text().split()] if path.exists() else []

    def wait_until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.02)

    def is_running(self, pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
        return bool(state) and not state.startswith("Z")

    def close(self):
        for pid in filter(self.is_running, self.stalled()):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(os.getpgid(pid), signal.SIGKILL)
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.communicate()


@pytest.fixture
def project(tmp_path):
    with contextlib.closing(Project(tmp_path)) as project:
        yield project


@pytest.fixture(scope="session")
def filled_cache(tmp_path_factory):
    with contextlib.closing(Project(tmp_path_factory.mktemp("warm"))) as project:
        assert project.run() == ["42"]
        return project.cache


@pytest.fixture
def warm(project, filled_cache):
    """A project whose cache holds the default kernel, built by a checkout in another place."""
    shutil.copytree(filled_cache, project.cache)
    return project
