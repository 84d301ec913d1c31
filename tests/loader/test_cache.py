"""The cache serves only what is whole, current and the user's own."""

import os
import shutil
import time

import pytest

IS_CACHED = "print(find_kernel(request()) is not None)"


def test_warm_start_loads_no_build_tool(warm):
    script = """
        print(load_kernel(request()).value)
        print(*{"Cython", "jinja2", "scipy", "setuptools", "subprocess", "sympy", "symutp.codegen"} & set(sys.modules))
    """
    assert warm.run(script) == ["42"]
    assert not list(warm.scratch.iterdir())


def test_looking_builds_and_creates_nothing(project):
    assert project.run(IS_CACHED) == ["False"]
    assert not project.cache.exists()


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.so", lambda data: data[: len(data) // 2]),
        ("*.so", lambda data: data[:4096] + bytes(4096) + data[8192:]),
        ("*.pyx", lambda data: data.replace(b"6 * 7", b"6 * 8")),
        ("*.pyx", lambda data: b""),
    ],
    ids=["truncated", "overwritten", "edited source", "empty source"],
)
def test_damaged_entry_is_rebuilt(warm, pattern, damage):
    (entry,) = warm.cache.glob(pattern)
    entry.write_bytes(damage(entry.read_bytes()))
    assert warm.run(f"{IS_CACHED}; print(load_kernel(request()).value)") == ["False", "42"]
    assert warm.run(IS_CACHED) == ["True"]


def test_entry_copied_over_another_is_not_believed(project):
    script = "print(*(load_text(name, '', name.upper) for name in 'ab'))"
    assert project.run(script) == ["A", "B"]
    shutil.copy(*project.cache.iterdir())
    assert project.run(script) == ["A", "B"]


def test_process_survives_the_truncation_of_a_kernel_it_has_loaded(warm):
    script = """
        from pathlib import Path
        module = load_kernel(request())
        for entry in Path(os.environ["SYMUTP_CACHE_DIR"]).glob("*.so"):
            entry.write_bytes(b"")
        print(module.value)
    """
    assert warm.run(script) == ["42"]


def test_cached_kernel_loads_without_a_temporary_directory(warm):
    assert warm.run(TMPDIR=warm.root / "missing") == ["42"]


def test_changed_definition_is_rebuilt(warm):
    assert warm.run("print(load_kernel(request('6 * 8')).value, load_kernel(request()).value)") == ["48", "42"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("templates/toy.j2", "OFFSET + {}", "OFFSET+1+{}"),
        ("templates/toy.h", "OFFSET 0", "OFFSET 1"),
        ("symutp/codegen/__init__.py", "format(expression)", "format(expression + '+ 1')"),
    ],
)
def test_changed_template_or_generator_is_rebuilt(warm, name, old, new):
    warm.edit(name, old, new)
    assert warm.run() == ["43"]


def test_change_that_leaves_the_source_alone_compiles_nothing(warm):
    warm.edit("symutp/codegen/__init__.py", "def generate", "# a remark\ndef generate")
    assert warm.run(f"{IS_CACHED}; print(load_kernel(request()).value, 'Cython' in sys.modules)") == [
        "False",
        "42",
        "False",
    ]


def test_other_flags_compiler_or_library_miss(warm):
    assert warm.run(IS_CACHED) == ["True"]
    assert warm.run(IS_CACHED, CFLAGS="-O1") == ["False"]
    assert warm.run(IS_CACHED, LDFLAGS="-s") == ["False"]
    assert warm.run(IS_CACHED, CC=warm.stalling_compiler()) == ["False"]
    for library, version_file in [("Cython", "Shadow.py"), ("sympy", "release.py")]:
        warm.write(f"{library}/__init__.py", "")
        warm.write(f"{library}/{version_file}", "__version__ = '99'")
        assert warm.run(IS_CACHED) == ["False"]
        shutil.rmtree(warm.root / library)


def test_machines_with_different_cpus_keep_their_own_binaries(warm):
    other_cpu = "import symutp.loader.keys as keys; keys.describe_cpu = lambda: {'flags': 'sse2'}\n"
    assert warm.run(other_cpu + IS_CACHED, CC="no-such-compiler") == ["False"]
    assert warm.run(f"{other_cpu}{IS_CACHED}; print(load_kernel(request()).value)") == ["False", "42"]
    assert len(list(warm.cache.glob("*.so"))) == 2
    assert warm.run(IS_CACHED) == ["True"]


def test_names_are_only_labels(project):
    script = """
        for name in ["I", "gamma", "double", "λ", "../../up", "a b*[", "", "x" * 500]:
            assert load_text(name, "", lambda: name + "é") == name + "é"
            assert load_text(name, "", None) == name + "é"
        print(load_kernel(request("10 ** <object>30", name="λ/double")).value)
    """
    assert project.run(script) == [str(10**30)]
    assert len(list(project.cache.iterdir())) == 10


def test_directory_open_to_others_is_neither_read_nor_written(warm):
    warm.cache.chmod(0o777)
    before = set(warm.cache.iterdir())
    assert warm.run(f"{IS_CACHED}; print(load_text('a', '', lambda: 'text'))", warnings=1) == ["False", "text"]
    assert "SYMUTP_TRUST_CACHE=1" in warm.errors
    assert set(warm.cache.iterdir()) == before
    assert warm.run(IS_CACHED, SYMUTP_TRUST_CACHE=1) == ["True"]


def test_file_open_to_others_is_not_loaded(warm):
    next(warm.cache.glob("*.so")).chmod(0o666)
    assert warm.run(IS_CACHED) == ["False"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a directory away")
@pytest.mark.parametrize(("owner", "group", "mode"), [(54321, 0, 0o755), (0, 54321, 0o775)])
def test_directory_of_another_user_or_group_is_not_trusted(warm, owner, group, mode):
    os.chown(warm.cache, owner, group)
    warm.cache.chmod(mode)
    assert warm.run(IS_CACHED, warnings=1) == ["False"]


def test_own_cache_is_trusted_under_any_umask(project):
    assert project.run("os.umask(0); load_text('a', '', lambda: 'kept'); print(load_text('a', '', None))") == ["kept"]


def test_unwritable_cache_gives_one_warning_and_the_result(project):
    script = f"print(load_kernel(request()).value, load_text('a', '', lambda: 'text')); {IS_CACHED}"
    assert project.run(script, warnings=1, SYMUTP_CACHE_DIR=project.root / "LICENSE" / "x") == ["42", "text", "True"]
    assert "SYMUTP_CACHE_DIR" in project.errors
    assert not list(project.scratch.iterdir())


def test_full_disk_leaves_nothing_half_written(project):
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        print(len(load_text("a", "", lambda: "x" * 5000)))
    """
    assert project.run(script, warnings=1) == ["5000"]
    assert not list(project.cache.iterdir())


def test_least_recently_used_entries_go_first(project):
    script = """
        import time
        for name in "abcad":
            load_text(name, "", lambda: "x" * 900)
            time.sleep(0.03)
    """
    project.cache.mkdir(0o700)
    (project.cache / "thesis.txt").write_text("x" * 10_000)
    project.run(script, SYMUTP_CACHE_SIZE="3K")
    assert sorted(path.name[:8] for path in project.cache.iterdir()) == ["symutp-a", "symutp-c", "symutp-d", "thesis.t"]


def test_draft_of_a_killed_writer_is_removed_in_time(project):
    project.cache.mkdir(0o700)
    old, fresh = (project.cache / f".symutp-a-{'0' * 32}.txt.{digit * 16}" for digit in "01")
    old.touch()
    fresh.touch()
    os.utime(old, (time.time() - 7200,) * 2)
    project.run("load_text('a', '', str)")
    assert fresh.exists()
    assert not old.exists()
