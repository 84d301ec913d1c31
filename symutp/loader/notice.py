"""Breaks the silence when a build takes long."""

import contextlib
import sys
from collections.abc import Iterator

PATIENCE = 4.0  # seconds


@contextlib.contextmanager
def announce_if_slow(activity: str) -> Iterator[None]:
    """Say on standard error what is going on, if it is not over soon."""
    import threading

    timer = threading.Timer(PATIENCE, lambda: print(f"symutp: {activity} ...", file=sys.stderr, flush=True))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
