"""The cores and the memory that this process may use. A container or a batch system grants less than the machine has.

Linux states those limits in the files of control groups: version 1 has a tree for each controller, and version 2 one
tree for all. The limit of a group holds for the groups below it too.

loky counts cores in this way too, but importing it would slow a warm start, and it knows nothing of memory.
"""

import math
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def available_cores() -> int:
    """Return the number of cores that this process may run on and has the time for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _granted_cores(PROCESS)))


def available_memory() -> int:
    """Return the bytes of memory that this process may fill."""
    return int(min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), _granted_memory(PROCESS)))


@cache
def _granted_cores(process: Path) -> float:
    """A group may compute for a quota of microseconds in each period."""
    limits = (_numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for group in _groups(process, "cpu"))
    return min((numbers[0] / numbers[1] for numbers in limits if len(numbers) == 2), default=math.inf)


@cache
def _granted_memory(process: Path) -> float:
    limits = (_numbers(group, "memory.max", "memory.limit_in_bytes") for group in _groups(process, "memory"))
    return min((number for numbers in limits for number in numbers), default=math.inf)


def _numbers(group: Path, *names: str) -> list[int]:
    """Return the positive numbers in those of the files that exist. No limit is written as "max" or -1."""
    words = (word for name in names for word in _text(group / name).split())
    return [int(word) for word in words if word.isdecimal() and int(word) > 0]


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of the process's group and of those above it, as far up as they are mounted."""
    memberships = re.findall(r"^\d+:([^:\n]*):(.*)$", _text(process / "cgroup"), re.MULTILINE)
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)", _text(process / "mountinfo"), re.MULTILINE
    )
    for root, mount_point, version, options in mounts:
        name = controller if version == "cgroup" else ""
        if name and name not in options.split(","):
            continue
        for controllers, path in memberships:
            if name in controllers.split(",") and (group := PurePosixPath(path)).is_relative_to(_unescaped(root)):
                below = group.relative_to(_unescaped(root))
                if ".." not in below.parts:  # Such a group lies outside the namespace, and so outside the mount.
                    yield from (Path(_unescaped(mount_point), folder) for folder in (below, *below.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
