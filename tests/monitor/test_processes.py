"""The real programs, with their workers: signals, kills and hangs."""

import io
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from engines import free_port, hour, is_gone, started, until
from gridtop import InputError
from gridtop.monitor.engine.launch import EngineProcess
from gridtop.monitor.export import write_jsonl
from gridtop.monitor.health import health
from gridtop.monitor.history.reader import History

ONLY = ("powerflow", "contingencies")


def opened(site):
    until(site.history.exists)
    return History(site.history)


def everything(path):
    with History(path) as history:
        write_jsonl(history, None, None, output := io.BytesIO())
    return output.getvalue().splitlines()


@pytest.fixture
def expected(site, tmp_path):
    """What one uninterrupted process makes of a feed that takes a few batches."""
    site.add(*(100 + n / 10 for n in range(600)))
    site.backfill(results=ONLY)
    return everything(site.history.rename(tmp_path / "expected.db"))


def test_a_backfill_survives_a_lost_worker_and_resumes_after_a_kill_with_the_same_results(site, expected):
    command = site.arguments("backfill", "--only", ",".join(ONLY), "--workers")
    with started(*command, 1) as first, opened(site) as history:
        until(lambda: history.span().assessed)
        workers = psutil.Process(first.pid).children()
        first.kill()
        until(lambda: all(map(is_gone, workers)))
        kept = history.span().assessed
    with started(*command, 2) as second:
        until(psutil.Process(second.pid).children)[0].kill()
        log = second.communicate()[1]
    assert second.returncode == 0
    assert "a worker was lost" in log
    assert f"assessed {600 - kept} of the 600" in log
    assert everything(site.history) == expected


def test_a_dask_cluster_gives_the_same_results_though_it_loses_a_worker(site, expected, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = {"module": "dask", "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", 1, *local)
    with (
        started("scheduler", "--host", address, *local, **quiet),
        started(*worker, **quiet) as doomed,
        started(*site.arguments("backfill", "--only", ",".join(ONLY), "--scheduler", address)) as backfill,
        opened(site) as history,
    ):
        until(lambda: history.span().assessed)
        doomed.kill()
        with started(*worker, **quiet):
            log = backfill.communicate(timeout=120)[1]
    assert backfill.returncode == 0, log
    assert everything(site.history) == expected


def test_a_hung_worker_or_engine_shows_as_stale_and_sigterm_is_a_clean_stop(site):
    site.add(140)
    with started(*site.arguments("record")) as record, opened(site) as history:
        until(lambda: health(history).code < 3)
        (worker,) = psutil.Process(record.pid).children()
        for hanging in (worker, psutil.Process(record.pid)):
            hanging.suspend()
            try:
                site.add(141)
                until(lambda: history.status().state == "stale", seconds=10)
                assert health(history).code == 3
            finally:
                hanging.resume()
            until(lambda: history.time_at() == hour(site.hours - 1) and health(history).code < 3)
        record.send_signal(signal.SIGTERM)
        assert "INFO started: live engine on" in record.communicate()[1]
        assert (record.returncode, history.status().state, health(history).code) == (0, "stopped", 3)
        assert is_gone(worker)


DASHBOARD = """
import sys, time
from gridtop.monitor.engine.launch import EngineProcess
engine = EngineProcess(sys.argv[1], "-", None, "live")
print(engine.wait_for_history(), flush=True)
time.sleep(600)
"""


def test_an_engine_reads_its_dashboards_input_and_ends_when_that_is_killed(site):
    site.add(140)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", DASHBOARD, site.study], text=True, **pipes) as dashboard:
        try:
            path = Path(dashboard.stdout.readline().strip())
            print(site.feed.read_text(), end="", file=dashboard.stdin, flush=True)
            with History(path) as history:
                assert until(history.moment).snapshot.values == {"load.2.p": 140}
            family = psutil.Process(dashboard.pid).children(recursive=True)
        finally:
            dashboard.kill()
        until(lambda: len(family) == 2 and all(map(is_gone, family)), seconds=10)
        assert not path.parent.exists()
        assert dashboard.stdout.read() + dashboard.stderr.read() == ""


def test_bad_input_is_reported_before_a_dashboard_opens(site):
    with EngineProcess(str(site.study), str(site.feed), None, "replay") as engine:
        engine.move_cursor(hour(3))
        with pytest.raises(InputError, match="feed.csv: holds no snapshot"):
            engine.wait_for_history()


def test_the_reader_and_the_launcher_load_no_solver():
    modules = "gridtop.monitor.history.reader, gridtop.monitor.engine.launch, gridtop.monitor.engine.hosted"
    code = f"import sys, {modules}; print({{'numba', 'scipy', 'httpx'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
