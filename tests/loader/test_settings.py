"""The environment variables."""

import os
from pathlib import Path

import pytest

from symutp.loader import settings
from symutp.loader.compiler import find_compiler


@pytest.mark.parametrize(
    ("variable", "read", "value", "expected"),
    [
        ("SYMUTP_KERNELS", settings.kernel_mode, "", "auto"),
        ("SYMUTP_KERNELS", settings.kernel_mode, "generic", "generic"),
        ("SYMUTP_NUM_THREADS", settings.thread_count, " 3", 3),
        ("SYMUTP_CACHE_SIZE", settings.cache_size_bound, "2g", 2 * 1024**3),
        ("SYMUTP_TRUST_CACHE", settings.trusts_shared_cache, "", False),
        ("SYMUTP_CACHE_DIR", settings.cache_directory, "~/kernels", Path.home() / "kernels"),
        ("SYMUTP_CACHE_DIR", settings.cache_directory, "", Path(__file__).resolve().parents[2] / "build" / "kernels"),
    ],
)
def test_good_value(monkeypatch, variable, read, value, expected):
    monkeypatch.setenv(variable, value)
    assert read() == expected


@pytest.mark.parametrize(
    ("variable", "read", "values", "allowed"),
    [
        ("SYMUTP_KERNELS", settings.kernel_mode, ["fast", "Generic"], "auto, generic or specialized"),
        ("SYMUTP_NUM_THREADS", settings.thread_count, ["0", "-1", "1.5", "²", "1000000"], "from 1 to 1024"),
        ("SYMUTP_CACHE_SIZE", settings.cache_size_bound, ["100", "0M", "M", "-1G", "big"], "K, M or G"),
        ("SYMUTP_TRUST_CACHE", settings.trusts_shared_cache, ["yes"], "0 or 1"),
        ("CC", find_compiler, ["'gcc"], "shell"),
    ],
)
def test_bad_value_names_the_variable_and_what_is_allowed(monkeypatch, variable, read, values, allowed):
    for value in values:
        monkeypatch.setenv(variable, value)
        with pytest.raises(ValueError, match=f"{variable} must be .*{allowed}"):
            read()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system cannot pin a process")
def test_threads_default_to_the_cores_that_the_process_may_use(project):
    script = """
        from symutp.loader.settings import thread_count
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        print(thread_count())
    """
    assert project.run(script) == ["1"]
