"""What the loader raises and warns."""


class BuildError(RuntimeError):
    """Cython or the C compiler failed. The message holds its output."""
