"""Export, `check` and Prometheus."""

import csv
import io
import json
import shutil
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil
import pyarrow.parquet
import pytest
from engines import LOAD_RULE, free_port, hour, started, until
from gridtop import InputError
from gridtop.cli.main import main
from gridtop.monitor.history.retention import Retention
from gridtop.monitor.prometheus import serving

SECTION = '[[cts.section]]\nname = "=A/B, \\"west\\""\nbranches = ["1-2"]\nlimit_mw = 500\n'
FLOW = 'cts/sections/=A/B, "west"/flow_mw'


@pytest.fixture
def run(monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gridtop", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code or 0, *capfd.readouterr()

    return run


def test_csv_and_parquet_have_a_column_a_headline_and_no_number_where_it_failed(site, run, tmp_path):
    site.write_study(SECTION)
    site.add(140, 5000, 150, 160)
    site.backfill(results=("powerflow", "cts"))
    code, text, _ = run("export", site.history, "--from", "2020-07-05 01:00", "--to", "2020-07-05T02:00:00Z")
    failed, good = csv.DictReader(io.StringIO(text))
    assert (code, text[:5]) == (0, "time,")
    assert (failed["time"], failed[FLOW], failed["powerflow/status"]) == (
        "2020-07-05T01:00:00Z",
        "",
        "failed",
    )
    assert float(good["powerflow/load_mw"]) == 360
    run("export", site.history, "--format", "parquet", "--output", tmp_path / "out")
    table = pyarrow.parquet.read_table(tmp_path / "out").to_pydict()
    assert list(table) == list(good)
    assert table["time"] == [*map(hour, range(4))]
    assert table[FLOW][1:3] == [None, float(good[FLOW])]


def test_json_lines_have_the_shape_of_an_assessment_even_after_retention(site, run):
    site.write_study(SECTION)
    site.add(140)
    site.hours += 48
    site.add(140)
    site.backfill(results=("powerflow", "cts"), retention=Retention(detail_days=1))
    bare, whole = map(json.loads, run("export", site.history, "--format", "jsonl")[1].splitlines())
    assert (bare["format"], bare["time"], bare["detail_dropped"]) == (1, "2020-07-05T00:00:00Z", True)
    flows = [row["cts"]["sections"]['=A/B, "west"']["flow_mw"] for row in (bare, whole)]
    assert flows[0] == flows[1]
    alone = json.loads(run("assess", site.study, "--only", "powerflow", "--json")[1])
    assert whole == alone | {"time": whole["time"], "cts": whole["cts"]}


def test_bad_options_are_refused_and_harm_no_file(site, run, tmp_path):
    site.add(140)
    site.backfill()
    before = site.history.read_bytes()
    for arguments, complaint in [
        (("export", site.history, "--output", site.history), "will not be written over"),
        (("export", site.history, "--output", tmp_path / "no" / "a.csv"), "cannot be written"),
        (("export", site.history, "--format", "json"), "did you mean 'jsonl'"),
        (("export", site.history, "--from", "soon"), "--from"),
        (("export", tmp_path / "none.db"), "no such history"),
        (site.arguments("backfill", "--only", "powerflo"), "did you mean 'powerflow'"),
        (site.arguments("backfill", "--keep", "0"), "--keep must be"),
        (site.arguments("backfill", "--scheduler", "127.0.0.1:1", "--workers", 2), "not both"),
        (("record", site.study, site.feed, "--history", tmp_path / "no" / "h.db"), "cannot be written"),
        (("record", site.study, tmp_path / "none.csv", "--history", tmp_path / "new.db"), "none.csv"),
    ]:
        code, output, error = run(*arguments)
        assert (code, output) == (2, "")
        assert complaint in error
    assert site.history.read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 3


def test_check_gives_one_line_and_the_code_of_the_worst_active_alarm(site, run):
    site.write_study(LOAD_RULE + LOAD_RULE.replace("150", "145") + 'priority = "warning"')
    assert run("check", site.history)[0] == 3
    with site.watching() as history:
        for load, code, word in ((140, 0, "OK"), (147, 1, "WARNING"), (160, 2, "ALARM"), (140, 0, "OK")):
            site.feed_and_settle(load)
            until(lambda: history.status().state == "running")
            answer, line, _ = run("check", site.history)
            assert (answer, line.partition(":")[0], line.count("\n")) == (code, word, 1)
    assert run("check", site.history)[0] == 3


def test_a_failed_figure_has_no_sample_and_a_taken_port_is_bad_input(site):
    site.add(5000)
    with site.watching(), serving(site.history, "127.0.0.1", port := free_port()):
        page = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text
        with (
            pytest.raises(InputError, match="cannot serve metrics"),
            serving(site.history, "127.0.0.1", port),
        ):
            pass
    assert 'gridtop_result_ok{result="powerflow"} 0.0' in page
    assert "gridtop_powerflow_load_mw" not in page


@pytest.mark.skipif(not shutil.which("prometheus"), reason="Prometheus is not installed")
def test_a_real_prometheus_scrapes_record(site, tmp_path):

    site.write_study(SECTION)
    site.add(140)
    ours, theirs = free_port(), free_port()
    job = {
        "job_name": "grid",
        "scrape_interval": "500ms",
        "static_configs": [{"targets": [f"127.0.0.1:{ours}"]}],
    }
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    options = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{theirs}",
    ]

    def ask(query):
        with suppress(httpx.HTTPError, ValueError):
            return client.get("/api/v1/query", params={"query": query}).json()["data"]["result"]

    with (
        started(*site.arguments("record", "--metrics-port", ours)) as record,
        httpx.Client(base_url=f"http://127.0.0.1:{theirs}", trust_env=False) as client,
        subprocess.Popen(["prometheus", *options], cwd=tmp_path, stderr=subprocess.DEVNULL) as prometheus,
    ):
        try:
            assert until(lambda: ask("gridtop_powerflow_load_mw"))[0]["value"][1] == "350"
            assert ask("gridtop_cts_sections_flow_mw")[0]["metric"]["name"] == '=A/B, "west"'
            sockets = psutil.Process(record.pid).net_connections()
            assert [each.laddr for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", ours)]
        finally:
            prometheus.kill()
