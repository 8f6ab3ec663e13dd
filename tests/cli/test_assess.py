import json
import os
import subprocess

import gridtop
import pytest
from dashboard import GRIDTOP
from gridtop import metrics
from places import FAULT_CASES


def run(*arguments):
    return subprocess.run(
        [*GRIDTOP, *map(str, arguments)], capture_output=True, text=True, stdin=subprocess.DEVNULL
    )


def test_json_has_the_asked_for_members_and_mirrors_the_python_result():
    ran = run("assess", "five_bus", "--only", "olb,powerflow", "--set", "load.2.p+=10", "--json")
    printed, result = (
        json.loads(ran.stdout),
        gridtop.assess(gridtop.load_study("five_bus"), {"load.2.p": 150}),
    )
    assert list(printed) == ["format", "study", "time", "warnings", "powerflow", "olb"]
    assert printed["powerflow"]["buses"]["2"]["vm"] == result.powerflow.buses["2"].vm
    assert printed["olb"]["status"] == result.olb.status == "ok"


def test_the_reason_for_no_power_flow_is_printed_once():
    ran = run("assess", "rts24", "--set", "system.scale=2", "--advise")
    assert ran.returncode == 1 and ran.stdout.count("no power flow") > 5
    assert " ".join(ran.stdout.split()).count("weakest at") == 1


def test_devices_have_a_line_only_where_there_are_any():
    tail = "--only", "powerflow", "--set", "load.3.q=190"
    printed = run("assess", FAULT_CASES.parent / "controls" / "shunt.raw", *tail).stdout
    assert "devices off band 1 of 1: 1 at an end stop" in " ".join(printed.split())
    without = run("assess", "case30", "--only", "powerflow").stdout
    assert "voltage" in without and "devices" not in without


def test_a_metric_can_be_called_alone():
    point = gridtop.operating_point(gridtop.load_study("five_bus"), ["load.2.p=300", "load.5.p=300"])
    assert metrics.assess_olb(point).cmap_mw == pytest.approx(80.427, abs=0.02)


def test_one_failed_metric_leaves_the_others_standing(monkeypatch):
    monkeypatch.setattr("gridtop.metrics.olb.assess.assess_olb", lambda point: 1 / 0)
    result = gridtop.assess(gridtop.load_study("rbts"))
    assert (result.olb.status, result.cts.status, result.adequacy.status) == ("failed", "ok", "ok")
    assert "ZeroDivisionError" in result.olb.reason


def test_a_feed_and_a_history_give_the_last_snapshot_at_or_before_a_time(demo_history):
    tail = "--at", "2026-07-14 16:45", "--only", "powerflow", "--json"
    from_feed = run("assess", "rts24", "--snapshot", demo_history.parent / "feed.csv", *tail)
    assert from_feed.stdout == run("assess", demo_history, *tail).stdout
    result = json.loads(from_feed.stdout)
    assert (result["time"], result["powerflow"]["branches"]["14-16"]["p_from"]) == ("2026-07-14T16:30:00Z", 0)


def test_no_solution_is_exit_code_1_with_the_reason():
    ran = run("assess", "five_bus", "--set", "load.2.p=5000", "--only", "powerflow")
    assert ran.returncode == 1 and "FAILED" in ran.stdout and "no solution" in ran.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["assess", "five_buss"], "did you mean 'five_bus'"),
        (["assess", "five_bus", "--set", "load.9.p=1"], "there is no bus '9'"),
        (["assess", "five_bus", "--only", "olbb"], "did you mean 'olb'"),
        (["assess", "five_bus", "--at", "2026-01-01"], "--at needs snapshots"),
        (["watch", "five_buss", "feed.csv"], "did you mean 'five_bus'"),
        (["attach", "nothing.db"], "nothing.db"),
        (["replay", "rts24"], "name its feed too"),
    ],
)
def test_bad_input_is_exit_code_2_and_one_line(arguments, words):
    ran = run(*arguments)
    assert (ran.returncode, ran.stdout, len(ran.stderr.splitlines())) == (2, "", 1) and words in ran.stderr


def test_version_and_shell_completion():
    assert run("--version").stdout.startswith("gridtop 0.")
    words = {"_GRIDTOP_COMPLETE": "complete_bash", "COMP_WORDS": "gridtop ba", "COMP_CWORD": "1"}
    assert subprocess.check_output(GRIDTOP, env=words, text=True).split() == ["backfill"]


def test_a_name_that_the_locale_cannot_spell_is_still_printed(tmp_path):
    (tmp_path / "study.toml").write_text("format = 1\nname = 'Réseau'\ncase = 'case9'\n", "utf-8")
    command = [*GRIDTOP, "assess", tmp_path / "study.toml", "--only", "powerflow"]
    ran = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (ran.returncode, ran.stdout.splitlines()[0]) == (0, b"R?seau")


def test_the_report_gives_the_annual_indices_where_there_is_a_profile():
    assert "LOLE 9.39 h or 1.37 days" in run("assess", "rts79", "--only", "adequacy").stdout
