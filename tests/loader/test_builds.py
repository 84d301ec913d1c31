"""Builds that race, fail, stall, or have no compiler."""

import os
import signal
import subprocess

import pytest

from symutp.loader import BuildError, toolchain
from symutp.loader.compiler import require_compiler, words_of
from symutp.loader.toolchain import probe_toolchain

MANY = "print(*(module.value for module in build_kernels(request(text) for text in ['1', '2', '1', '3'])))"


def test_eight_processes_start_on_an_empty_cache(project):
    processes = [project.start() for _ in range(8)]
    assert [project.finish(process) for process in processes] == [["42"]] * 8
    assert sorted(path.suffix for path in project.cache.iterdir()) == [".pyx", ".so"]
    assert not list(project.scratch.iterdir())


def test_threads_share_one_silent_build(project):
    script = """
        from concurrent.futures import ThreadPoolExecutor
        from symutp.loader import notice
        notice.PATIENCE = 100
        calls = []
        counted = KernelRequest("a", "", lambda: calls.append(1) or "value = 5")
        modules = set(ThreadPoolExecutor(4).map(load_kernel, [counted] * 4))
        print(len(calls), *(module.value for module in modules))
    """
    assert project.run(script) == ["1", "5"]
    assert project.errors == ""


def test_child_forked_during_a_build_can_build(project):
    script = """
        import threading
        warnings.simplefilter("ignore", DeprecationWarning)
        building = threading.Event()
        stuck = KernelRequest("stuck", "", lambda: building.set() or threading.Event().wait())
        threading.Thread(target=load_kernel, args=(stuck,), daemon=True).start()
        building.wait()
        if os.fork():
            os.wait()
        else:
            print(load_kernel(request()).value)
    """
    assert project.run(script) == ["42"]


def test_many_kernels_come_in_order_with_a_progress_bar(project):
    assert project.run(f"from symutp.loader import notice; notice.PATIENCE = 0; {MANY}") == ["1", "2", "1", "3"]
    assert "3/3" in project.errors
    assert project.run(MANY, CC="no-such-compiler") == ["1", "2", "1", "3"]


def test_failed_build_shows_the_real_error_and_the_next_one_works(project):
    script = """
        def error_of(*sources):
            try:
                build_kernels(KernelRequest("answer", str(index), text.__str__) for index, text in enumerate(sources))
            except BuildError as error:
                return str(error)

        assert "undeclared name not builtin: misspelt" in error_of("value = misspelt")
        assert "absent.h" in error_of('cdef extern from "absent.h":\\n    pass')
        assert "misspelt" in error_of("value = misspelt", "value = misspelt + 1")
        assert not os.path.exists(os.environ["SYMUTP_CACHE_DIR"])
        print(load_kernel(KernelRequest("answer", "0", lambda: "value = 42")).value)
    """
    assert project.run(script) == ["42"]
    assert not list(project.scratch.iterdir())


def test_stalled_build_holds_up_nobody_and_says_what_it_does(project):
    compiler = project.stalling_compiler()
    script = "from symutp.loader import notice; notice.PATIENCE = 0.1; load_kernel(request())"
    stalled = project.start(script, CC=compiler, STALL="yes")
    project.wait_until(project.stalled)
    assert stalled.stderr.readline() == "symutp: compiling the kernel answer ...\n"
    assert project.run(CC=compiler) == ["42"]
    assert stalled.poll() is None


def test_next_run_builds_at_once_after_a_kill(project):
    compiler = project.stalling_compiler()
    killed = project.start("build_kernels([request(), request('1')])", CC=compiler, STALL="yes")
    project.wait_until(project.stalled)
    killed.kill()
    killed.communicate(timeout=20)  # returns once the workers, which share its pipes, have ended too
    assert not project.cache.exists()
    assert project.run(CC=compiler) == ["42"]


@pytest.mark.parametrize("script", ["load_kernel(request())", MANY], ids=["one", "many"])
def test_ctrl_c_stops_the_build_and_every_child(project, script):
    # A shell's background job inherits an ignored SIGINT.
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {script}"
    process = project.start(script, CC=project.stalling_compiler(), STALL="yes")
    project.wait_until(project.stalled)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=20)[1]
    assert errors.rstrip().endswith("KeyboardInterrupt")
    project.wait_until(lambda: not any(map(project.is_running, project.stalled())), seconds=5)
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert not list(project.scratch.iterdir())


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"CC": "no-such-compiler"}, "CC='no-such-compiler'"),
        ({"CC": "", "PATH": "/nowhere"}, "install gcc or clang"),
        ({"CC": "cc -nostdinc"}, "cannot build Python modules"),
    ],
    ids=["wrong CC", "none on the path", "no headers"],
)
def test_no_compiler_gives_one_warning(project, variables, cause):
    script = "print(load_kernel(request('1')), load_kernel(request('2')), *build_kernels(map(request, '34')))"
    assert project.run(script, warnings=1, **variables) == ["None"] * 4
    assert cause in project.errors


def test_no_room_to_build_gives_one_warning(project):
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        print(load_kernel(request()))
    """
    assert project.run(script, warnings=1) == ["None"]
    assert "TMPDIR" in project.errors
    assert not list(project.scratch.iterdir())


def test_build_goes_on_without_optional_flags_and_never_uses_fast_math(project):
    plain = """#!/bin/sh
    case "$*" in *-lmvec*|*-march=*|*-fcx-*) echo unknown option; exit 1;; esac
    exec cc "$@"
    """
    compiler = project.write("plain-cc", plain)
    compiler.chmod(0o755)
    header = "#if defined SYMUTP_LIBMVEC || defined __FAST_MATH__\n#error\n#endif\n#define OFFSET FROM_CFLAGS\n"
    project.write("templates/toy.h", header)
    assert project.run(CC=compiler, CFLAGS="-O0 -ffast-math -DFROM_CFLAGS=100") == ["142"]


@pytest.mark.parametrize(
    "flag", ["-fno-honor-nans", "-ffp-model=aggressive", "--fast-math", "-Xclang -menable-no-nans"]
)
@pytest.mark.parametrize("variable", ["CC", "CFLAGS", "LDFLAGS"])
def test_flags_that_break_ieee_arithmetic_are_dropped(monkeypatch, variable, flag):
    monkeypatch.setenv(variable, f"first {flag} -Xclang -kept")
    assert words_of(variable) == ["first", "-Xclang", "-kept"]


@pytest.mark.parametrize(
    ("flags", "rule"),
    [
        ("-ffast-math", "NaN and infinity"),
        ("-ffinite-math-only", "NaN and infinity"),
        ("-fno-signed-zeros", "the sign of zero"),
        ("-freciprocal-math", "exact division"),
        ("-fassociative-math -fno-signed-zeros -fno-trapping-math", "the order and the rounding of sums"),
    ],
)
def test_a_compiler_that_breaks_ieee_arithmetic_in_secret_is_refused(tmp_path, monkeypatch, flags, rule):
    (tmp_path / "options").write_text(flags)
    monkeypatch.setenv("CFLAGS", f"@{tmp_path / 'options'}")
    with pytest.raises(BuildError, match=f"IEEE arithmetic: it gives up .*{rule}"):
        probe_toolchain(require_compiler(), native=True)


def test_such_a_compiler_leaves_the_generic_kernels_and_an_empty_cache(project):
    compiler = project.write("fast-cc", '#!/bin/sh\nexec cc "$@" -ffast-math\n')
    compiler.chmod(0o755)
    assert project.run("print(load_kernel(request()))", warnings=1, CC=compiler) == ["None"]
    assert "IEEE" in project.errors
    assert not project.cache.exists()


def test_an_interrupt_while_a_tool_starts_still_kills_it(monkeypatch):
    started, start = [], subprocess.Popen

    def interrupted(*arguments, **options):
        started.append(start(*arguments, **options))
        signal.raise_signal(signal.SIGINT)
        return started[0]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            toolchain.run(["sleep", "20"])
    finally:
        signal.signal(signal.SIGINT, before)
    assert started[0].wait(5) == -signal.SIGKILL
