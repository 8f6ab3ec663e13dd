import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test or module as failed")


def _failed_if_skipped(report, config):
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--fail-on-skip"):
        *_, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"{reason} (a failure under --fail-on-skip)"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _failed_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return _failed_if_skipped((yield), collector.config)


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def demo_history(tmp_path_factory):
    """The demo's afternoon, half-hourly from 14:00 to its peak at 18:00. The line trips at 16:30."""
    from dashboard import demo_rows, recorded

    return recorded(tmp_path_factory.mktemp("demo"), "rts24", demo_rows(range(54, 79, 3)))
