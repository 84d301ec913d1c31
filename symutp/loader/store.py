"""The cache directory: one flat folder of files, each of which ends in its own digest.

There are no locks. A file appears whole, by a rename, and two processes that build the same thing write equivalent
files. So a build that is killed or stalls holds up nobody.
"""

import contextlib
import os
import re
import stat
import time
from pathlib import Path

from symutp.loader import settings
from symutp.loader.errors import warn_once
from symutp.loader.files import digest, replace_file

OWN_FILE = r"\.?symutp-\w*-[0-9a-f]{32}(-[0-9a-f]{8}\.so|\.pyx|\.txt)(\.[0-9a-f]{16})?"
SEAL_LENGTH = len("\n# sha256 \n") + 64
ABANDONED_AFTER = 3600  # seconds until a draft is taken to be a killed writer's
DISTRUST = (
    "symutp does not use the cache {}, because another user could put code there. Set SYMUTP_CACHE_DIR to a directory "
    "that only you can write to, or SYMUTP_TRUST_CACHE=1 to trust this one."
)


def entry_path(name: str, key: str, suffix: str) -> Path:
    """Return the place of an entry. The name is only there for people to read."""
    label = re.sub(r"[^A-Za-z0-9]+", "_", name)[:60]
    return settings.cache_directory() / f"symutp-{label}-{key}{suffix}"


def read_entry(path: Path) -> bytes | None:
    """Return an entry's content, or None if it is missing, damaged or open to other users."""
    try:
        if not _check_directory(path.parent):
            return None
        with path.open("rb") as file:
            if not is_trusted(os.fstat(file.fileno())):
                return None
            sealed = file.read()
    except OSError:
        return None
    content = sealed[:-SEAL_LENGTH]
    if sealed[-SEAL_LENGTH:] != _seal(path, content):
        return None
    with contextlib.suppress(OSError):  # a read-only cache still serves
        os.utime(path)
    return content


def write_entry(path: Path, content: bytes) -> None:
    """Keep an entry and hold the cache to its bound. If that cannot be done, warn once."""
    bound = settings.cache_size_bound()
    try:
        path.parent.mkdir(0o755, parents=True, exist_ok=True)
        if _check_directory(path.parent):
            replace_file(path, content + _seal(path, content))
            _evict(path.parent, bound)
    except OSError as error:
        warn_once(
            str(path.parent),
            f"symutp cannot write to its cache {path.parent} ({error.strerror}), so new kernels last only as long as "
            "this process. Set SYMUTP_CACHE_DIR to a writable directory.",
        )


def require_usable_cache() -> None:
    """Raise an error unless what is built now will be found later."""
    directory = settings.cache_directory()
    directory.mkdir(0o755, parents=True, exist_ok=True)
    if not is_trusted(directory.stat()):
        raise PermissionError(DISTRUST.format(directory))
    if not os.access(directory, os.W_OK):
        raise PermissionError(f"the cache {directory} is read-only. Set SYMUTP_CACHE_DIR to a writable directory.")


def list_entries(directory: Path) -> dict[Path, os.stat_result]:
    """Return symutp's own files in a directory, drafts included."""
    entries = {}
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        for path in directory.iterdir():
            with contextlib.suppress(FileNotFoundError):  # another process may be evicting too
                if re.fullmatch(OWN_FILE, path.name) and stat.S_ISREG((status := path.lstat()).st_mode):
                    entries[path] = status
    return entries


def is_trusted(status: os.stat_result) -> bool:
    """Return whether only this user and root can write to a file or directory, or the user has waived that."""
    if settings.trusts_shared_cache():
        return True
    if status.st_uid not in (os.geteuid(), 0) or status.st_mode & stat.S_IWOTH:
        return False
    return not status.st_mode & stat.S_IWGRP or _is_private_group(status.st_gid)


def _is_private_group(group_id: int) -> bool:
    """Many systems give each user a group of one, and make new directories writable by it."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(group_id), pwd.getpwuid(os.geteuid())
    except KeyError:
        return False
    return group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}


def _check_directory(directory: Path) -> bool:
    trusted = is_trusted(directory.stat())
    if not trusted:
        warn_once(str(directory), DISTRUST.format(directory))
    return trusted


def _seal(path: Path, content: bytes) -> bytes:
    # The name counts, so that one valid entry copied over another is caught. As a comment, it leaves source valid.
    return f"\n# sha256 {digest(path.name, content)}\n".encode()


def _evict(directory: Path, bound: int) -> None:
    size = 0
    for path, status in sorted(list_entries(directory).items(), key=lambda entry: -entry[1].st_mtime_ns):
        if path.name.startswith("."):
            unwanted = time.time() - status.st_mtime > ABANDONED_AFTER
        else:
            size += status.st_size
            unwanted = size > bound
        if unwanted:
            with contextlib.suppress(OSError):
                path.unlink()
