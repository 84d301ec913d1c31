import pytest

from symutp.ops.kernels import forget_kernels


@pytest.fixture(autouse=True)
def without_builds(monkeypatch):
    """Run generic kernels and tapes, since a build for each case would take hours. A test may set the mode again."""
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")
    yield
    forget_kernels()
