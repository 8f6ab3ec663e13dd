"""A snapshot that the feed corrects keeps its time. Nothing solved for the old one may be shown for the new."""

import pytest
from dashboard import dashboard
from engines import Site
from gridtop.cases.studies.bundled_studies import BUNDLED
from gridtop.metrics import NAMES

pytestmark = pytest.mark.anyio
CASE = (BUNDLED / "five_bus" / "five_bus.m").read_text()


@pytest.fixture
def deliver(tmp_path):
    """Record a whole case for this hour, new or corrected, and return the history's path."""
    site = Site(tmp_path)
    site.feed = tmp_path / "cases"
    site.feed.mkdir()

    def deliver(hour, load_mw, case=CASE, results=NAMES):
        (site.feed / f"grid_20200705_{hour:02}00.m").write_text(case.replace("140\t60", f"{load_mw}\t60"))
        site.backfill(results=results)
        return site.history

    return deliver


def words(operator):
    return " ".join(operator.screen.split())


async def sees_load(operator, load_mw):
    await operator.until(lambda: operator.view.moment.assessment.powerflow.buses["2"].load_mw == load_mw)
    await operator.settle()


async def test_a_what_if_is_solved_on_the_corrected_case(deliver):
    async with dashboard(deliver(0, 100), wait_for_plots=False) as operator:
        await operator.enter("w", "load.2.p+=10")
        assert "310 MW 320 MW" in words(operator)
        deliver(0, 200)
        await sees_load(operator, 200)
        assert "410 MW 420 MW" in words(operator)
        await operator.press("escape")
        await operator.enter("w", "load.2.p+=10")
        assert operator.view.assessment.powerflow.buses["2"].load_mw == 210
        assert "worse" in operator.screen and "better" not in operator.screen


async def test_a_correction_that_waits_to_be_assessed_is_not_compared_with_the_old_results(tmp_path):
    site = Site(tmp_path)
    site.add(100)
    site.backfill(results=NAMES)
    async with dashboard(site.history, wait_for_plots=False) as operator:
        await operator.enter("w", "load.2.p+=10")
        site.feed.write_text(site.feed.read_text().replace(",100", ",200"))
        site.queue_only()
        await operator.until(lambda: operator.view.moment.snapshot.values["load.2.p"] == 200)
        await operator.settle()
        assert "load skipped 420 MW" in words(operator)
        assert "worse" not in operator.screen and not operator.view.moment.headlines
        site.backfill(results=NAMES)
        await operator.until(lambda: "410 MW 420 MW" in words(operator))


async def test_a_correction_that_moves_no_headline_reaches_the_what_if(deliver):
    async with dashboard(deliver(0, 100, results=["powerflow"]), wait_for_plots=False) as operator:
        await operator.enter("w", "load.2.p+=10")
        headlines = operator.view.moment.headlines
        deliver(0, 100, CASE.replace("1.04\t100\t1\t9999", "1.04\t100\t1\t777"), results=["powerflow"])
        await operator.until(
            lambda: operator.view.moment.snapshot.network.gens.p_max_mw[0] == 777, seconds=30
        )
        await operator.settle()
        assert operator.view.moment.headlines == headlines
        assert operator.view.assessment.powerflow.gens["1"].p_max == 777


@pytest.mark.parametrize(("key", "corrected_hour"), [("3", 1), ("3", 0), ("c", 1), ("c", 0)])
async def test_plots_trails_and_what_changed_are_as_a_new_dashboard_shows_them(deliver, key, corrected_hour):
    deliver(0, 100)
    history = deliver(1, 120)
    async with dashboard(history, (160, 48)) as operator:
        await operator.press(key)
        before = operator.screen.splitlines()[3:-2]
        deliver(corrected_hour, 200)
        await operator.until(lambda: operator.history_state.revision == operator.history.revision())
        await operator.settle()
        after = operator.screen.splitlines()[3:-2]
    async with dashboard(history, (160, 48)) as newcomer:
        await newcomer.press(key)
        expected = newcomer.screen.splitlines()[3:-2]
    assert expected != before
    assert [line.split() for line in after] == [line.split() for line in expected]


async def test_advice_is_for_the_corrected_case(deliver):
    async with dashboard(deliver(0, 100), (120, 40), wait_for_plots=False) as operator:
        await operator.press("v")
        assert "no overload or margin alarm" in operator.screen
        deliver(0, 5000)
        await operator.sees("FAILED")
        await operator.press("v")
        assert "No advice" in operator.screen


async def test_advice_is_dropped_if_the_case_is_corrected_while_it_is_worked_out(deliver):
    async with dashboard(deliver(0, 100), wait_for_plots=False) as operator:
        operator.app.what_if.advise()
        deliver(0, 200)  # this blocks the dashboard, so the answer cannot be taken before it
        await operator.sees("The feed corrected the snapshot")
        assert not operator.app.what_if.steps
