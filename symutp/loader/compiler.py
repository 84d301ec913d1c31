"""Which C compiler to use and with what flags, decided without running it."""

import os
import shlex
import sys
from pathlib import Path

from symutp.loader.errors import CannotBuildError

REQUIRED_FLAGS = ("-O3", "-g0", "-DNDEBUG", "-fPIC", "-pthread", "-fvisibility=hidden", "-fno-math-errno")
# Fortran's rules keep the range reduction of complex division, and drop the library call after each product.
OPTIONAL_FLAGS = ("-fcx-fortran-rules", "-Wno-psabi")
NATIVE_FLAGS = ("-march=native", "-mprefer-vector-width=512")
SHARED_FLAGS = ("-bundle", "-undefined", "dynamic_lookup") if sys.platform == "darwin" else ("-shared",)
# The vector functions are weak symbols, which alone would not make the linker keep the library.
LIBMVEC_FLAGS = ("-Wl,--no-as-needed", "-lmvec")
# Clusters often export these for all builds. Under them NaN, infinity and signed zero lose their meaning.
# GCC reads --name as -fname. `symutp.loader.ieee` catches what this list misses.
UNSAFE_FLAGS = (
    "-Ofast",
    "--optimize=fast",
    "-mdaz-ftz",
    "-menable-no-infs",
    "-menable-no-nans",
    "-mrecip",
    "-mrecip=all",
    *(
        prefix + name
        for prefix in ("-f", "--")
        for name in (
            "approx-func",
            "associative-math",
            "complex-arithmetic=basic",
            "cx-limited-range",
            "denormal-fp-math=positive-zero",
            "denormal-fp-math=preserve-sign",
            "fast-math",
            "finite-math-only",
            "fp-model=aggressive",
            "fp-model=fast",
            "no-honor-infinities",
            "no-honor-nans",
            "no-signed-zeros",
            "reciprocal-math",
            "single-precision-constant",
            "unsafe-math-optimizations",
        )
    ),
)


def words_of(variable: str) -> list[str]:
    """Split CC, CFLAGS or LDFLAGS as a shell would, and drop the flags that break IEEE arithmetic."""
    value = os.environ.get(variable, "")
    try:
        words = shlex.split(value)
    except ValueError as error:
        raise ValueError(f"{variable} must be words that a shell can split, not {value!r}: {error}") from None
    return [
        word
        for word, following in zip(words, [*words[1:], ""], strict=False)
        if (following if word == "-Xclang" else word) not in UNSAFE_FLAGS
    ]


def find_compiler() -> tuple[str, ...] | None:
    """Return the command in CC if that is set, else the first of cc, gcc and clang on the path, else None."""
    chosen = words_of("CC")
    for program, *arguments in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        # Importing shutil for its `which` would cost a warm start more than the whole look-up of a kernel.
        for folder in [""] if os.sep in program else os.get_exec_path():
            path = Path(folder, program)
            if os.access(path, os.X_OK) and path.is_file():
                return (str(path.absolute()), *arguments)
    return None


def require_compiler() -> tuple[str, ...]:
    """Return the compiler's command, or raise an error that says how to get one."""
    if command := find_compiler():
        return command
    if words_of("CC"):
        raise CannotBuildError(f"there is no C compiler at CC={os.environ['CC']!r}: correct or unset that variable")
    raise CannotBuildError("there is no C compiler on the path: install gcc or clang, or name one in CC")
