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


def unique_name(name: str) -> str:
    """Return a hidden name that no other thread, process or host will pick."""
    return f".{name}.{os.urandom(8).hex()}"


def create_file(path: Path, content: bytes) -> None:
    """Write a new file that only its owner can change, whatever the umask."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as file:
        file.write(content)


def replace_file(path: Path, content: bytes) -> None:
    """Write a draft and rename it into place. A process that has the old file mapped keeps the old file."""
    draft = path.with_name(unique_name(path.name))
    try:
        create_file(draft, content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
