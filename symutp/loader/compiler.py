"""Which C compiler to use and with what flags, decided without running it."""

import os
import shlex
import shutil
import sys
import sysconfig

REQUIRED_FLAGS = ("-O3", "-g0", "-DNDEBUG", "-fPIC", "-pthread", "-fvisibility=hidden", "-fno-math-errno")
# Fortran's rules keep the range reduction of complex division, and drop the library call after each product.
OPTIONAL_FLAGS = ("-fcx-fortran-rules", "-Wno-psabi")
NATIVE_FLAGS = ("-march=native", "-mprefer-vector-width=512")
SHARED_FLAGS = ("-bundle", "-undefined", "dynamic_lookup") if sys.platform == "darwin" else ("-shared",)
# The vector functions are weak symbols, which alone would not make the linker keep the library.
LIBMVEC_FLAGS = ("-Wl,--no-as-needed", "-lmvec")


def words_of(variable: str) -> list[str]:
    """Split an environment variable as a shell would."""
    value = os.environ.get(variable, "")
    try:
        return shlex.split(value)
    except ValueError as error:
        raise ValueError(f"{variable} must be words that a shell can split, not {value!r}: {error}") from None


def find_compiler() -> list[str] | None:
    """Return the command in CC if that is set, else Python's own compiler or a common one, or None."""
    chosen = words_of("CC")
    candidates = (
        [chosen] if chosen else [shlex.split(sysconfig.get_config_var("CC") or "cc"), ["cc"], ["gcc"], ["clang"]]
    )
    return next((command for command in candidates if shutil.which(command[0])), None)
