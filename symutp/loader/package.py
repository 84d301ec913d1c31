"""Builds the compiled part of the package: the core, and the generic kernels that answer without a compiler.

Each step leaves a stamp with a digest of its inputs, and is skipped while that digest stands.
"""

import contextlib
import fcntl
import re
import shutil
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

from symutp.loader.compiler import require_compiler
from symutp.loader.errors import BuildError
from symutp.loader.files import digest, digest_files, replace_file
from symutp.loader.layout import HEADER_SUFFIXES, files_under
from symutp.loader.parallel import run_jobs
from symutp.loader.toolchain import Toolchain, probe_toolchain, run, translate

# Paths are relative to the checkout, so that neither tracebacks nor ccache's keys depend on where it lies.
CORE = Path("symutp/core")
HANDWRITTEN = (CORE, Path("symutp/tracing"))
TEMPLATES = Path("templates")
GENERATOR_STAGES = (Path("symutp/catalogue"), Path("symutp/derive"), Path("symutp/codegen"), TEMPLATES)
GENERATED = Path("build/generated")
GENERATED_PACKAGE = Path("symutp/_generated")
DECLARATIONS = GENERATED / "include"
BINARIES = GENERATED / str(sysconfig.get_config_var("SOABI"))
INCLUDES = (Path(), DECLARATIONS, GENERATED, CORE, TEMPLATES)
SUFFIX = str(sysconfig.get_config_var("EXT_SUFFIX"))


@dataclass(frozen=True)
class Module:
    """A Cython source, and the package that its binary goes into."""

    source: Path
    package: Path

    @property
    def name(self) -> str:
        return ".".join((*self.package.parts, self.source.stem))

    @property
    def binary(self) -> Path:
        return BINARIES / f"{self.name}.so"


def build_package(checkout: Path, destination: Path) -> bool:
    """Bring the `symutp` folder in `destination` up to date, and return whether that changed a module."""
    with contextlib.chdir(checkout), _one_build_at_a_time():
        generate_sources()
        modules = [Module(source, folder) for folder in HANDWRITTEN for source in folder.glob("*.pyx")]
        modules += [Module(source, GENERATED_PACKAGE) for source in GENERATED.glob("*.pyx")]
        compile_modules(modules)
        changed = install(modules, destination)
        if destination != checkout:
            shutil.copytree(TEMPLATES, destination / "symutp" / "templates", dirs_exist_ok=True)
    return changed


def generate_sources() -> None:
    """Write the output of every generator to build/generated."""
    stamp = GENERATED / "sources.stamp"
    stages = [path for stage in GENERATOR_STAGES for path in files_under(stage)]
    inputs = digest(digest_files(stages), version("sympy"), version("jinja2"))
    if _holds(stamp, digest(inputs, digest_files(_generated_sources()))):
        return
    print("deriving the generic kernels", flush=True)
    from symutp.codegen.package import GENERATORS

    files = {GENERATED / "__init__.py": '"""Written by the package build. Edit the catalogue or the templates."""\n'}
    for output in run_jobs(GENERATORS):
        for name, text in output.items():
            if GENERATED / name in files:
                raise BuildError(f"two generators write {name}")
            files[GENERATED / name] = text
    _mirror({path: text.encode() for path, text in files.items()}, _generated_sources())
    # Cython looks for a cimported module under its full dotted path.
    declarations = DECLARATIONS / GENERATED_PACKAGE
    _mirror({declarations / path.name: path.read_bytes() for path in GENERATED.glob("*.pxd")}, declarations.glob("*"))
    stamp.write_text(digest(inputs, digest_files(_generated_sources())))


def compile_modules(modules: list[Module]) -> None:
    """Compile the modules whose inputs have changed, largest first."""
    command = require_compiler()
    toolchain = probe_toolchain(command, native=False)
    tools = digest(repr(toolchain), run([*command, "--version"]), *map(version, ("cython", "numpy", "scipy")))
    headers = [
        path
        for folder in (CORE.glob("*"), GENERATED.glob("*"), TEMPLATES.rglob("*"))
        for path in folder
        if path.suffix in HEADER_SUFFIXES
    ]
    jobs = []
    for module in sorted(modules, key=lambda module: -module.source.stat().st_size):
        inputs = digest(tools, digest_files(dependencies(module.source, headers)))
        if not (module.binary.exists() and _holds(module.binary.with_suffix(".stamp"), inputs)):
            jobs.append(partial(_compile, module, toolchain, inputs))
    list(run_jobs(jobs))


def dependencies(source: Path, headers: list[Path]) -> list[Path]:
    """Return a source and the headers that it may reach: those named on a line that includes or cimports."""
    found = [source, *(header for header in headers if header == source.with_suffix(".pxd"))]
    for path in found:
        text = path.read_text(encoding="utf-8")
        lines = re.findall(r"^.*\b(?:cimport\s*\([^)]*|(?:cimport|include|extern)\b.*)", text, re.MULTILINE)
        words = set(re.findall(r"[\w-]+", " ".join(lines)))
        found.extend([header for header in headers if header.stem in words and header not in found])
    return sorted(found)


def install(modules: list[Module], destination: Path) -> bool:
    """Copy the binaries and the generated Python into the package, and remove what an earlier build left there."""
    files = {destination / module.package / (module.source.stem + SUFFIX): module.binary for module in modules}
    for source in GENERATED.glob("*"):
        if source.suffix in (".py", ".pyi"):
            files[destination / GENERATED_PACKAGE / source.name] = source
    patterns = (
        *(folder / f"*{SUFFIX}" for folder in HANDWRITTEN),
        *(GENERATED_PACKAGE / f"*{suffix}" for suffix in (SUFFIX, ".py", ".pyi")),
    )
    present = [path for pattern in patterns for path in destination.glob(str(pattern))]
    return _mirror({path: source.read_bytes() for path, source in files.items()}, present)


def _compile(module: Module, toolchain: Toolchain, inputs: str) -> None:
    print(f"compiling {module.name}\n", end="", flush=True)  # one write, so that two workers cannot share a line
    stamp, c_source = module.binary.with_suffix(".stamp"), module.binary.with_suffix(".c")
    stamp.unlink(missing_ok=True)
    translate(module.source, module.name, c_source, INCLUDES)
    toolchain.build(c_source, module.binary, INCLUDES, launcher=["ccache"] if shutil.which("ccache") else [])
    stamp.write_text(inputs)


def _generated_sources() -> list[Path]:
    return sorted(path for path in GENERATED.glob("*") if path.is_file() and path.suffix != ".stamp")


def _holds(stamp: Path, inputs: str) -> bool:
    return stamp.exists() and stamp.read_text() == inputs


def _mirror(files: dict[Path, bytes], present: Iterable[Path]) -> bool:
    """Turn the files that are present into those given, and return whether there was anything to do."""
    surplus = set(present) - set(files)
    outdated = [path for path, content in files.items() if not path.exists() or path.read_bytes() != content]
    for path in surplus:
        path.unlink()
    for path in outdated:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, files[path])
    return bool(surplus or outdated)


@contextlib.contextmanager
def _one_build_at_a_time() -> Iterator[None]:
    """Keep two builds of one checkout apart. The lock ends with the process, however that ends."""
    BINARIES.mkdir(parents=True, exist_ok=True)
    with (BINARIES / "lock").open("w") as lock:
        with contextlib.suppress(OSError):  # some network file systems have no locks
            fcntl.lockf(lock, fcntl.LOCK_EX)
        yield
