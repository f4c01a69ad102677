import signal

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a background job would ignore


@pytest.fixture(scope="session", autouse=True)
def kernel_cache(pytestconfig):
    """Workers and later sessions share compiled kernels, and leave the user's cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VELALIGN_CACHE_DIR", str(pytestconfig.cache.mkdir("kernels")))
        yield
