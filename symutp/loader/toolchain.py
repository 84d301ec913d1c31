"""Runs Cython and the C compiler."""

import contextlib
import os
import signal
import subprocess
import sysconfig
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from symutp.loader import compiler, ieee
from symutp.loader.errors import BuildError, CannotBuildError


@dataclass(frozen=True)
class Toolchain:
    """A C compiler, with the flags that it was seen to accept."""

    command: tuple[str, ...]
    compile_flags: tuple[str, ...]
    link_flags: tuple[str, ...]

    def build(self, source: Path, binary: Path, includes: Iterable[Path], launcher: Sequence[str] = ()) -> None:
        """Compile and link one C file as an extension module."""
        folders = [
            *map(str, includes),
            np.get_include(),
            sysconfig.get_path("include"),
            sysconfig.get_path("platinclude"),
        ]
        driver = [*self.command, *self.compile_flags]
        compiled = binary.with_suffix(".o")
        try:
            run([*launcher, *driver, *(f"-I{folder}" for folder in folders), "-c", str(source), "-o", str(compiled)])
            run([*driver, str(compiled), *self.link_flags, "-o", str(binary)])
        except BuildError:
            self._check(folders)
            raise
        finally:
            compiled.unlink(missing_ok=True)

    def _check(self, folders: Iterable[str]) -> None:
        """Tell a compiler that cannot build any module, as without Python's headers, from a fault in one source."""
        includes = [f"-I{folder}" for folder in folders]
        try:
            run([*self.command, *includes, "-include", "Python.h", "-fsyntax-only", "-x", "c", os.devnull])
        except BuildError as error:
            raise CannotBuildError(f"the C compiler cannot build Python modules: {error}") from None


def probe_toolchain(command: Sequence[str], *, native: bool) -> Toolchain:
    """Find out which of the optional flags and libraries a compiler has, and refuse one that breaks IEEE arithmetic."""
    own_compile_flags, own_link_flags = compiler.words_of("CFLAGS"), compiler.words_of("LDFLAGS")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("extern int probe;\nint probe = 1;\n")

        def accepts(*flags: str) -> bool:
            try:
                run([*command, "-Werror", str(source), *flags, "-o", str(source.with_suffix(".out"))])
            except BuildError:
                return False
            return True

        wanted = compiler.OPTIONAL_FLAGS + (compiler.NATIVE_FLAGS if native else ())
        optional = wanted if accepts("-c", *wanted) else [flag for flag in wanted if accepts("-c", flag)]
        has_libmvec = accepts(*compiler.SHARED_FLAGS, *own_link_flags, *compiler.LIBMVEC_FLAGS)
        _require_ieee([*command, *compiler.REQUIRED_FLAGS, *optional, *own_compile_flags], own_link_flags, Path(folder))

    definitions = ["-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION", "-DNPY_TARGET_VERSION=NPY_2_0_API_VERSION"]
    libraries = ["-lm"]
    if has_libmvec:
        definitions.append("-DSYMUTP_LIBMVEC")
        libraries += compiler.LIBMVEC_FLAGS
    return Toolchain(
        tuple(command),
        (*compiler.REQUIRED_FLAGS, *optional, *definitions, *own_compile_flags),
        (*compiler.SHARED_FLAGS, *own_link_flags, *libraries),
    )


def _require_ieee(driver: Sequence[str], link_flags: Sequence[str], folder: Path) -> None:
    source, program = folder / "ieee.c", folder / "ieee"
    source.write_text(ieee.PROGRAM)
    try:
        run([*driver, "-w", str(source), *link_flags, "-o", str(program)])
        output = run([str(program)])
    except BuildError as error:  # Where no program can run, as under a cross-compiler, the macros still tell.
        output = str(error)
    if rules := ieee.rules_given_up(output):
        raise CannotBuildError(
            f"`{' '.join([*driver, *link_flags])}` does not keep to IEEE arithmetic: it gives up {', '.join(rules)}. "
            "Remove the option for fast math from CC, CFLAGS and LDFLAGS, or from the files that they name"
        )


def translate(source: Path, module: str, output: Path, includes: Iterable[Path]) -> None:
    """Turn Cython into C, in this process: a second module then costs a fraction of the first."""
    from Cython.Compiler import Errors, Main, Options

    options = Options.CompilationOptions(
        Options.default_options,
        include_path=[str(folder) for folder in includes],
        output_file=str(output),
        language_level=3,
        use_listing_file=True,
        errors_to_stderr=False,
    )
    listing = source.with_suffix(".lis")
    try:
        failed = Main.compile_single(str(source), options, module).num_errors
        Errors.close_listing_file()
        if failed:
            raise BuildError(f"Cython could not translate {source}:\n{listing.read_text(errors='replace')}")
    finally:
        listing.unlink(missing_ok=True)


def run(command: Sequence[str]) -> str:
    """Run a tool and return what it printed. An interrupt kills it along with the processes it started."""
    with contextlib.ExitStack() as cleanup:
        # An interrupt within Popen would leave a process that nobody knows of.
        with _deferred(signal.SIGINT, signal.SIGTERM):
            # A compiler that is killed cannot remove its temporary files.
            scratch = cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            process = cleanup.enter_context(_start(command, scratch))
            cleanup.callback(_kill_if_unfinished, process)
        output = process.communicate()[0].decode(errors="replace")
    if process.returncode:
        raise BuildError(f"this command failed with status {process.returncode}:\n{' '.join(command)}\n{output}")
    return output


def _start(command: Sequence[str], scratch: str) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            process_group=0,
            env=os.environ | {"TMPDIR": scratch},
        )
    except OSError as error:
        raise BuildError(f"{command[0]} could not be started: {error}") from None


def _kill_if_unfinished(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def _deferred(*numbers: signal.Signals) -> Iterator[None]:
    """Hold back Python's handlers of some signals until the end of a block. Only the main thread runs those."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: handler for number in numbers if is_main and callable(handler := signal.getsignal(number))}
    received: list[int] = []
    for number in handlers:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in received:
            signal.raise_signal(pending)
