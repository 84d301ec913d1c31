"""A container's limits on cores and memory, read from files like those that Linux shows."""

import os

import numpy as np
import pytest

import symutp as su
from symutp.loader import resources, settings

GIB = 2**30
MACHINE = (64, 256 * GIB)
VERSION_2 = "30 25 0:26 / {}/unified rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
VERSION_1 = (
    "31 25 0:27 ROOT {0}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "32 25 0:28 ROOT {0}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "33 25 0:29 ROOT {0}/memory rw shared:9 master:2 - cgroup cgroup rw,memory\n"
)
CASES = {
    "version 2 in a namespace": (
        "0::/\n",
        VERSION_2,
        {"unified/cpu.max": "150000 100000", "unified/memory.max": GIB},
        (2, GIB),
    ),
    "version 2 with no limit": (
        "0::/\n",
        VERSION_2,
        {"unified/cpu.max": "max 100000", "unified/memory.max": "max"},
        MACHINE,
    ),
    "the tightest of the groups above": (
        "0::/jobs/7:a/step\n",
        VERSION_2,
        {
            "unified/jobs/cpu.max": "400000 100000",
            "unified/jobs/memory.max": 8 * GIB,
            "unified/jobs/7:a/cpu.max": "800000 100000",
            "unified/jobs/7:a/memory.max": 2 * GIB,
            "unified/jobs/7:a/step/memory.max": "max",
            "unified/jobs/8/memory.max": GIB,
        },
        (4, 2 * GIB),
    ),
    "version 1 with its own group mounted": (
        "4:memory:/docker/a\n3:cpuset:/docker/a\n2:cpu,cpuacct:/docker/a\n",
        VERSION_1.replace("ROOT", "/docker/a"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 10000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": GIB,
        },
        (1, GIB),
    ),
    "both versions, with a group for each controller": (
        "4:memory:/job\n2:cpu,cpuacct:/\n0::/\n",
        VERSION_1.replace("ROOT", "/") + VERSION_2.replace("{}", "{0}"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/job/cpu.cfs_quota_us": 100000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 9223372036854771712,
            "memory/job/memory.limit_in_bytes": 3 * GIB,
        },
        (64, 3 * GIB),
    ),
    "more than the machine has": (
        "0::/\n",
        VERSION_2,
        {"unified/cpu.max": "900 1", "unified/memory.max": 2**50},
        MACHINE,
    ),
    "a group outside the mount": ("0::/../other\n", VERSION_2, {"unified/memory.max": GIB}, MACHINE),
    "damaged files": ("0::/\n?\n", "?\n" + VERSION_2, {"unified/cpu.max": "5 0", "unified/memory.max": ""}, MACHINE),
    "no control groups": (None, "", {}, MACHINE),
}


@pytest.mark.parametrize(("memberships", "mounts", "files", "expected"), CASES.values(), ids=CASES)
def test_limits_of_control_groups(tmp_path, monkeypatch, memberships, mounts, files, expected):
    for name, content in files.items():
        path = tmp_path / "control groups" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    if memberships is not None:
        (tmp_path / "cgroup").write_text(memberships)
        (tmp_path / "mountinfo").write_text(mounts.format(rf"{tmp_path}/control\040groups"))
    monkeypatch.setattr(resources, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(MACHINE[0]), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": MACHINE[1] // 4096, "SC_PAGE_SIZE": 4096}.get)
    monkeypatch.delenv("SYMUTP_NUM_THREADS", raising=False)
    assert (settings.thread_count(), resources.available_memory()) == expected


def test_a_result_too_large_for_the_container_is_refused(tmp_path, monkeypatch):
    (tmp_path / "unified").mkdir()
    (tmp_path / "unified/memory.max").write_text(f"{2**20}\n")
    (tmp_path / "cgroup").write_text("0::/\n")
    (tmp_path / "mountinfo").write_text(VERSION_2.format(tmp_path))
    monkeypatch.setattr(resources, "PROCESS", tmp_path)
    assert su.jacobian(np.sin)(np.ones(100)).shape == (100, 100)
    with pytest.raises(MemoryError, match="a quarter of the memory"):
        su.jacobian(np.sin)(np.ones(300))
