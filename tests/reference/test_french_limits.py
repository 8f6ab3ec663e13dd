"""The loadings of the French grid with no study, against PowSyBl's and against those that its source published."""

import csv

import gridtop
import numpy as np
import pypowsybl as powsybl
import pytest
from gridtop.metrics.listed_outages import flow_after, listed_outages
from places import public_data

JANUARY = "france/rte_20210111T1800Z.xiidm.gz"


@pytest.fixture(scope="module")
def study():
    return gridtop.load_study(public_data(JANUARY))


def published_misses(point):
    """Points between our loading and the published one, which is the worst of the branches that a row names."""
    with public_data("france/outages-20210111.csv").open() as file:
        rows = list(csv.DictReader(file))
    misses = []
    for row in rows:
        (outage,) = listed_outages(point, [f"branch.{row['outage']}"])
        named = [f" {name} " in f" {row['overloaded']} " for name in point.network.branches.name]
        misses.append(
            100 * flow_after(point.flow, outage).loading[named].max() - float(row["loading_percent"])
        )
    return np.abs(misses)


def test_the_one_overload_is_powsybls(study):
    flow = gridtop.operating_point(study).flow
    (overloaded,) = np.flatnonzero(flow.loading > 1)
    assert flow.network.branches.name[overloaded] == "M.PONL65PONTE"
    assert flow.loading[overloaded] == pytest.approx(1.345, abs=0.01)


def test_every_published_outage_is_met_within_half_a_point(study):
    """Five lines near Baixas are not, if its converters share the imbalance, which the file says that they do not."""
    assert published_misses(gridtop.operating_point(study)).max() < 0.5


def test_every_branch_is_loaded_as_powsybls_own_check_finds_for_the_same_outputs(study):
    """With its limits cut to a thousandth, PowSyBl reports the current at every end that has a limit."""
    flow, model = gridtop.operating_point(study).flow, powsybl.network.load(public_data(JANUARY))
    names, units = flow.network.names, model.get_generators().index.tolist()
    rows, gens = [names.gen.row(unit) for unit in units], flow.network.gens
    model.update_generators(id=units, target_p=flow.gen_mw[rows])
    # Or their capability curves would move the reactive limits with the output.
    model.create_minmax_reactive_limits(id=units, min_q=gens.q_min_mvar[rows], max_q=gens.q_max_mvar[rows])
    limits = model.get_loading_limits().reset_index().query("acceptable_duration == -1")
    permanent = limits.set_index(["element_id", "side"]).value
    analysis = powsybl.security.create_analysis()
    analysis.add_limit_reductions(limit_type="CURRENT", permanent=True, temporary=True, value=1e-3)
    found = analysis.run_ac(model).limit_violations.reset_index().query("limit_type == 'CURRENT'")
    amperes = found.set_index(["subject_id", "side"]).value
    loadings = (amperes / permanent[amperes.index].to_numpy()).groupby("subject_id").max()
    theirs = np.zeros(len(flow.loading))
    theirs[[names.branch.row(name) for name in loadings.index]] = loadings
    assert len(loadings) > 2000
    assert flow.loading == pytest.approx(theirs, abs=1e-3)  # what is loaded less than that goes unreported
