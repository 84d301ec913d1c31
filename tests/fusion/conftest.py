import pytest


@pytest.fixture(autouse=True)
def from_tapes(monkeypatch):
    """Spare the builds: the steps are the same, and the tests that need fused kernels ask for them."""
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")


@pytest.fixture
def fused_kernels(from_tapes, monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "auto")
