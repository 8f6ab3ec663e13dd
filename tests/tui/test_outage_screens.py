import pytest
from dashboard import dashboard, recorded

pytestmark = pytest.mark.anyio
ROWS = "time,system.scale\n2026-01-01T00:00Z,0.8\n2026-01-01T01:00Z,0.9\n2026-01-01T02:00Z,1\n"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("rbts"), "rbts", ROWS, only="powerflow,contingencies,cts")


async def test_an_outage_shows_what_it_overloads_and_can_be_tripped(history):
    async with dashboard(history) as operator:
        await operator.press("9")
        assert "9 outages: all solved" in operator.screen
        await operator.enter("slash", "L6")
        assert (
            "After L6" in operator.screen
            and ">1-3:1" in operator.screen
            and "NEW overload" in operator.screen
        )
        await operator.press("t")
        await operator.sees("WHAT-IF")
        assert operator.app.pane.view.changes == ("branch.1-3:2.status=0",)


async def test_a_limit_shows_its_worst_outage_and_the_others(history):
    async with dashboard(history, (160, 48)) as operator:
        await operator.press("9", "b")
        row = next(line for line in operator.screen.splitlines() if ">1-3:" in line)
        assert "limits that outages break" in operator.screen and "overload" in row
        assert "the worst outage" in operator.screen
        await operator.press("t")
        await operator.sees("WHAT-IF")


async def test_the_harmless_outages_can_be_hidden(history):
    async with dashboard(history, (160, 48)) as operator:
        await operator.press("9")
        assert "L3 " in operator.screen and "20.0 MW lost" in operator.screen
        await operator.press("n")
        assert "L3 " not in operator.screen and "20.0 MW lost" in operator.screen


async def test_an_unsolved_outage_comes_first_on_the_overview(tmp_path):
    history = recorded(tmp_path, "case24_ieee_rts", ROWS, only="powerflow,contingencies")
    async with dashboard(history) as operator:
        first = operator.screen.partition("Worst contingencies")[2].splitlines()[2]
        assert first.startswith("??") and "branch.6-10" in first and "NO SOLUTION" in first


async def test_sections_show_events_the_diagram_and_the_ranking_by_level_and_year(history):
    async with dashboard(history, (160, 48)) as operator:
        await operator.press("4")
        await operator.sees("X single over")
        assert all(words in operator.screen for words in ("103 %", "L1+L6", "TOTAL", "×0.7", "year from 3 h"))
        assert "L1+L5" not in operator.screen
        await operator.press("n")
        assert "L1+L5" in operator.screen
        await operator.press("e", "e", "e")
        await operator.sees("Screening at ×0.9")
        assert "Events: CTS 1 at ×0.9" in operator.screen and "X single over" not in operator.screen


async def test_sections_fit_a_small_ascii_terminal(history):
    async with dashboard(history, ascii_only=True) as operator:
        await operator.press("4", "p")
        await operator.sees("events a year")
        await operator.press("p")
        assert "0.00184" in operator.screen
