"""Alarms as an operator meets them: a live engine, a growing file and a reader."""

import time
from datetime import timedelta

import pytest
from engines import LOAD_RULE, hour, until
from gridtop import InputError
from gridtop.monitor.health import health
from gridtop.monitor.history.reader import History

PATH = "powerflow/buses/2/load_mw"
UNSOLVABLE_MW = 5000


def states(history, path=PATH):
    return [alarm.state for alarm in history.alarms() if alarm.path == path]


def actions(history):
    return [(entry.action, entry.user) for entry in reversed(history.journal()) if entry.priority]


def test_an_alarm_is_raised_acknowledged_and_cleared_and_the_journal_says_by_whom(site):
    site.write_study(LOAD_RULE + 'message = "Bus 2 is heavy"')
    site.add(140)
    with site.watching() as history, History(site.history) as other:
        assert history.alarms() == []
        site.feed_and_settle(160)
        (alarm,) = history.alarms()
        assert (alarm.state, alarm.priority, alarm.time) == ("unacknowledged", "alarm", hour(1))
        assert alarm.message == f"Bus 2 is heavy: {PATH} is 160; the rule is above 150"
        seen = other.revision()
        assert history.acknowledge([alarm], "ada") == 1
        assert other.revision() != seen
        assert other.acknowledge([alarm], "bo") == 0
        assert [(alarm.state, alarm.user) for alarm in other.alarms()] == [("acknowledged", "ada")]
        site.feed_and_settle(140)
        assert history.alarms() == []
        assert actions(other) == [("raised", ""), ("acknowledged", "ada"), ("returned", "")]


def test_an_alarm_that_returns_unseen_waits_and_a_new_occurrence_needs_its_own_acknowledgement(site):
    site.write_study(LOAD_RULE)
    site.add(160)
    with site.watching() as history:
        first = history.alarms()
        site.feed_and_settle(140)
        assert states(history) == ["returned"]
        site.feed_and_settle(160)
        assert history.acknowledge(first, "ada") == 0
        site.feed_and_settle(140)
        history.acknowledge(history.alarms(), "ada")
        assert history.alarms() == []


def test_delay_and_deadband_keep_an_alarm_from_chattering(site):
    site.write_study(LOAD_RULE + "deadband = 5\ndelay_snapshots = 2")
    active = []
    with site.watching() as history:
        for load in (151, 149, 151, 151, 146, 151, 145, 149):
            site.feed_and_settle(load)
            active.append(any(alarm.active for alarm in history.alarms()))
    assert active == [False, False, False, True, True, True, False, False]


def test_a_backlog_taken_newest_first_gives_the_conditions_of_one_taken_in_order(site, tmp_path):
    site.write_study(LOAD_RULE + "deadband = 5\ndelay_snapshots = 2")
    site.add(151, 151, 146, UNSOLVABLE_MW, 147, 140, 151, 140, 152, 153, 148, 148)
    with site.watching() as history:
        backward = [history.moment(hour(n)).conditions for n in range(12)]
        onsets = history.onsets(hour(0), hour(11), 100)
        assert states(history) == ["unacknowledged"]
    site.history = tmp_path / "in-order.db"
    site.backfill()
    with History(site.history) as history:
        assert [history.moment(hour(n)).conditions for n in range(12)] == backward
        assert [onset.time for onset in onsets] == [hour(1), hour(3), hour(9)]
        assert history.onsets(hour(0), hour(11), 100) == onsets
        assert history.next_onset(hour(3)).time == hour(9)
        assert history.next_onset(hour(3), backward=True).time == hour(1)
        assert history.next_onset(hour(9)) is None
        assert history.alarms() == []


def test_a_feeds_past_raises_nothing_but_what_passed_while_the_engine_was_down_does(site):
    site.write_study(LOAD_RULE)
    site.add(160, 140, 140)
    with site.watching() as history:
        assert history.alarms() == []
    site.add(160, 160, 140, 140)
    with site.watching() as history:
        assert states(history) == ["returned"]
        assert actions(history).count(("raised", "")) == 1


def test_an_unsolved_power_flow_is_one_alarm_and_clears_no_other(site):
    site.write_study(LOAD_RULE)
    site.add(160)
    with site.watching(results=("powerflow", "contingencies")) as history:
        site.feed_and_settle(UNSOLVABLE_MW)
        alarms = {alarm.path: alarm for alarm in history.alarms() if alarm.priority == "alarm"}
        assert set(alarms) == {PATH, "powerflow/status"}
        assert alarms[PATH].active
        assert "not computed now" in alarms[PATH].message
        site.feed_and_settle(140)
        assert states(history) == states(history, "powerflow/status") == ["returned"]


def test_a_shelved_alarm_is_quiet_until_its_time_is_up(site):
    site.write_study(LOAD_RULE)
    site.add(160)
    with site.watching() as history:
        history.shelve(history.alarms(), "ada", timedelta(hours=1))
        site.feed_and_settle(140, 160)
        assert states(history) == ["shelved"]
        until(lambda: health(history).code == 0)
        history.unshelve(history.alarms(), "bo")
        assert states(history) == ["unacknowledged"]
        history.shelve(history.alarms(), "ada", timedelta(milliseconds=1))
        until(lambda: "expired" in history.journal()[0].message)
        assert states(history) == ["unacknowledged"]
        assert {("shelved", "ada"), ("unshelved", "bo")} < set(actions(history))
        with pytest.raises(InputError, match="up to a year"):
            history.shelve(history.alarms(), "ada", timedelta(0))


def test_a_flood_is_one_line_in_the_list_and_in_the_journal(site):
    site.write_study('[[alarm]]\nof = "powerflow/buses/*/vm"\nbelow = 1.5\npriority = "warning"')
    site.add(140)
    with site.watching() as history:
        (line,) = history.alarms()
        lowest = min((bus.vm, name) for name, bus in history.moment().assessment.powerflow.buses.items())[1]
        assert line.message.startswith(f"5 x powerflow/buses/*/vm; worst: powerflow/buses/{lowest}/vm")
        assert history.acknowledge([line], "ada") == len(line.members) == 5
        assert actions(history) == [("raised", ""), ("acknowledged", "ada")]
        until(lambda: health(history).code == 1)


def test_a_restart_keeps_the_alarm_state(site):
    site.write_study(LOAD_RULE)
    site.add(160)
    with site.watching() as history:
        history.acknowledge(history.alarms(), "ada")
        before = history.alarms()
    with site.watching() as history:
        until(lambda: history.status().state == "running")
        assert history.alarms() == before
        site.feed_and_settle(160)
        assert history.alarms() == before
        assert actions(history) == [("raised", ""), ("acknowledged", "ada")]


def test_a_rule_that_the_study_drops_lets_go_of_its_alarm(site):
    site.write_study(LOAD_RULE)
    site.add(160)
    with site.watching():
        pass
    site.write_study()
    site.add(UNSOLVABLE_MW)
    with site.watching() as history:
        assert states(history) == ["returned"]


def test_a_stale_feed_is_an_alarm_that_a_restart_does_not_clear(site):
    site.write_study(feed="stale_seconds = 1")
    site.add(140)
    with site.watching() as history:
        until(lambda: states(history, "feed/stale"))
        assert health(history).code == 3
    with site.watching() as history:
        until(lambda: history.status().state == "running")
        time.sleep(0.6)
        assert actions(history) == [("raised", "")]
        site.add(140)
        until(lambda: ("returned", "") in actions(history))


def test_held_values_and_a_bad_row_are_warnings_and_monitoring_goes_on(site):
    site.add(140, "Bad Input")
    with site.watching() as history:
        assert [(alarm.path, alarm.priority) for alarm in history.alarms()] == [("held", "warning")]
        with site.feed.open("a") as file:
            file.write("yesterday,140\n")
        until(lambda: states(history, "feed/problem") == ["unacknowledged"])
        assert "yesterday" in history.problems()[0][1]
        site.feed_and_settle(141)
        assert not any(alarm.active for alarm in history.alarms())


def test_a_read_only_dashboard_cannot_acknowledge(site):
    site.write_study(LOAD_RULE)
    site.add(160)
    with site.watching(), History(site.history, read_only=True) as history:
        with pytest.raises(InputError, match="read-only"):
            history.acknowledge(history.alarms(), "ada")
        assert states(history) == ["unacknowledged"]
