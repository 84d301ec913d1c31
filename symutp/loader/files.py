"""Digests, and writes that a reader never sees half done."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path


def digest(*parts: str | bytes) -> str:
    """Return the SHA-256 of a sequence, in which the boundaries between the parts count."""
    state = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogateescape") if isinstance(part, str) else part
        state.update(b"%d:" % len(data))
        state.update(data)
    return state.hexdigest()


def digest_files(paths: Iterable[Path]) -> str:
    """Return a digest of the files' names and contents, wherever they lie."""
    return digest(*(part for path in paths for part in (path.name, path.read_bytes())))


def update_file(path: Path, content: bytes) -> None:
    """Give a file this content. A process that has the old file mapped keeps it, because the new one is renamed in."""
    if path.exists() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
