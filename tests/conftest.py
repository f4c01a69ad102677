import signal
from collections import Counter

import pytest
from hypothesis import settings

LONGEST = ("test_quick.py", "test_interruptions.py")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a background job would ignore


@pytest.fixture(scope="session", autouse=True)
def kernel_cache(pytestconfig):
    """Workers and later sessions share compiled kernels, and leave the user's cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VELALIGN_CACHE_DIR", str(pytestconfig.cache.mkdir("kernels")))
        yield


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The longest files start first, so that no worker is left alone with one at the end."""
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: (item.path.name not in LONGEST, -slow[item.path], item.path))
