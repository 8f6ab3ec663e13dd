import subprocess

import pytest
from dashboard import GRIDTOP, dashboard

pytestmark = pytest.mark.anyio
STUDY = """format = 1
case = "case9"
[contingencies]
kinds = []
[feed]
poll_seconds = 0.1
[[alarm]]
of = "powerflow/load_mw"
above = 400
message = "Too much load"
"""


@pytest.fixture
def live(tmp_path):
    """A running engine's history, and a way to feed it a load."""
    feed, history = tmp_path / "feed.csv", tmp_path / "h.db"
    (tmp_path / "s.toml").write_text(STUDY)
    feed.write_text("time,system.load\n2026-01-01T00:00Z,315\n")
    command = [*GRIDTOP, "record", tmp_path / "s.toml", feed, "--history", history]

    def give(minute, load_mw):
        with feed.open("a") as file:
            file.write(f"2026-01-01T00:{minute:02}Z,{load_mw}\n")

    with subprocess.Popen(command, stderr=subprocess.PIPE) as engine:
        engine.stderr.readline()
        yield history, give
        engine.terminate()
        engine.communicate()


async def test_an_alarm_is_seen_in_a_what_if_and_stays_until_acknowledged(live, monkeypatch):
    history, give = live
    monkeypatch.setenv("GRIDTOP_USER", "desk2")
    async with dashboard(history) as operator:
        await operator.sees("315 MW")
        await operator.enter("w", "load.5.p+=1")
        give(1, 410)
        await operator.sees("live: Too much load")
        assert "1 ALARM" in operator.screen and "316 MW" in operator.screen
        await operator.press("l")
        give(2, 315)
        await operator.sees("returned: Too much load")
        assert "LIVE" in operator.screen
        await operator.press("a")
        await operator.sees("no alarms")
    async with dashboard(history, (120, 30)) as other:
        await other.press("8")
        assert "acknowledged desk2" in other.screen


async def test_shelving_quiets_an_alarm_and_a_read_only_dashboard_cannot(live):
    history, give = live
    give(1, 410)
    async with dashboard(history, read_only=True) as visitor:
        await visitor.sees("Too much load")
        await visitor.press("a")
        assert "read-only" in visitor.screen and visitor.history_state.alarms[0].state == "unacknowledged"
    async with dashboard(history) as operator:
        await operator.press("8")
        await operator.enter("z", "2h")
        await operator.sees("no alarms; 1 shelved")
        assert "shelved to" in operator.screen
        await operator.press("z")
        await operator.sees("1 ALARM")
