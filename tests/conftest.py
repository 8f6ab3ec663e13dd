import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def demo_history(tmp_path_factory):
    """The demo's afternoon, half-hourly from 14:00 to its peak at 18:00. The line trips at 16:30."""
    from dashboard import demo_rows, recorded

    return recorded(tmp_path_factory.mktemp("demo"), "rts24", demo_rows(range(54, 79, 3)))
