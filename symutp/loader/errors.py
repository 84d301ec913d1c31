"""What the loader raises and warns."""

import warnings


class BuildError(RuntimeError):
    """Cython or the C compiler failed. The message holds its output."""


class CannotBuildError(BuildError):
    """No module at all can be built here, for want of a working compiler or of room for its files."""


class KernelWarning(UserWarning):
    """Kernels cannot be compiled or kept. That costs time, never accuracy."""


_warned: set[str] = set()


def warn_once(topic: str, message: str) -> None:
    """Warn, unless this process has already warned about the topic."""
    if topic not in _warned:
        _warned.add(topic)
        warnings.warn(message, KernelWarning, stacklevel=2)
