"""Which conditions an assessment shows."""

import math

import pytest
from gridtop import InputError, assess, load_study
from gridtop.cases.studies.alarm_rule import AlarmRule
from gridtop.grid.model.network import no_network
from gridtop.metrics.labels import Labels
from gridtop.metrics.records import Failed
from gridtop.monitor.alarms.findings import conditions_of, find
from gridtop.monitor.alarms.standing import advance
from msgspec.structs import replace

OUTAGES = "powerflow,contingencies"


@pytest.fixture(scope="module")
def study():
    return load_study("rts24")


def messages(settings, assessment):
    conditions = conditions_of(settings, assessment, Labels(no_network().names, settings))
    return {condition.path: condition.message for condition in conditions}


def with_rules(study, *rules):
    return replace(study.settings, alarm=rules)


def test_the_defaults_say_what_is_wrong_in_words(study):
    found = messages(study.settings, assess(study, {"branch.14-16.rating": 100}, OUTAGES))
    assert found["powerflow/branches/14-16/loading"].startswith("Branch 14-16 is at 3")
    assert " would load 14-16 to " in found["contingencies/max_loading"]
    cut_off = {"branch.2-6.status": 0, "branch.6-10.status": 0}
    found = messages(study.settings, assess(study, cut_off, "powerflow"))
    assert found["powerflow/lost_load_mw"] == "136.0 MW of load has no supply"


def test_every_default_has_words_for_a_grid_in_trouble(study):
    tight = replace(study.settings, stability=replace(study.settings.stability, threshold=1e-300))
    found = messages(tight, assess(study, ["system.scale=1.17", "branch.*.rating=60"]))
    results = {path.partition("/")[0] for path in found if not path.endswith("/status")}
    assert results == {"powerflow", "contingencies", "trm", "olb", "cts", "stability", "adequacy"}


def test_a_rule_takes_the_place_of_the_default_on_its_path(study):
    assessment, of = assess(study, {"branch.14-16.rating": 300}, "powerflow"), "powerflow/branches/*/loading"
    assert "powerflow/branches/14-16/loading" in messages(study.settings, assessment)
    for rule in (AlarmRule(of, above=2), AlarmRule(of, enabled=False)):
        assert "powerflow/branches/14-16/loading" not in messages(with_rules(study, rule), assessment)


def test_a_rule_on_a_name_that_is_not_there_says_so(study):
    settings = with_rules(study, AlarmRule("powerflow/buses/99/vm", below=0.9))
    assert (
        "nothing watches it" in messages(settings, assess(study, only="powerflow"))["powerflow/buses/99/vm"]
    )


def test_an_overload_is_not_cleared_by_its_contingency_losing_its_solution(study):
    overloaded = assess(study, {"branch.14-16.rating": 300}, OUTAGES)
    outages = overloaded.contingencies
    lost = replace(outages.events[outages.worst_event], status="unsolved", max_loading=math.nan)
    events = outages.events | {outages.worst_event: lost}
    worse = replace(overloaded, contingencies=replace(outages, events=events, unsolved=1, max_loading=0.5))
    after = advance(
        conditions_of(study.settings, overloaded, study.labels_for()),
        find(study.settings, worse, study.labels_for()),
        True,
    )
    assert [each.unknown for each in after if each.path == "contingencies/max_loading"] == [True]


def test_a_failed_result_is_not_cleared_by_the_power_flow_failing_too(study):
    alone = replace(assess(study, only="powerflow"), olb=Failed("it stalled"))
    both = replace(alone, powerflow=Failed("no solution"), olb=Failed("no solution"))
    after = advance(
        conditions_of(study.settings, alone, study.labels_for()),
        find(study.settings, both, study.labels_for()),
        True,
    )
    assert {each.path for each in after} == {"powerflow/status", "olb/status"}


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ('of = "trm/transfers/*/atc_mv"\nbelow = 1', "did you mean 'atc_mw'"),
        ('of = "olb/limit"\nbelow = 1', "not a number"),
        ('of = "old/margin_mw"\nbelow = 1', "did you mean 'olb'"),
        ('of = "olb/margin_mw"', "give `below` or `above`"),
        ('of = "olb/margin_mw"\nbelow = 2\nabove = 1', "would never end"),
    ],
)
def test_a_rule_that_could_never_work_is_refused_when_the_study_loads(site, rule, complaint):
    site.write_study(f"[[alarm]]\n{rule}")
    with pytest.raises(InputError, match=rf"study.toml: alarm\[1\]: .*{complaint}"):
        load_study(site.study)
