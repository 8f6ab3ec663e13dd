"""The outage table, the flow distributions and the least shedding, each against a plain calculation."""

from itertools import product

import numpy as np
import pytest
from adequacy_studies import rts
from gridtop.grid.supply.fleet import Fleet
from gridtop.grid.supply.island import BranchOutages, with_lines
from gridtop.grid.supply.line_flows import flow_exceedance
from gridtop.grid.supply.outage_table import exact_table, outage_table, quadratic_table
from gridtop.grid.supply.unloading import shadow_prices
from gridtop.metrics.adequacy.programs import SheddingProgram
from gridtop.metrics.adequacy.supply import supply_of
from gridtop.metrics.adequacy.transmission import transmission_of
from margin_studies import point_of


def random_fleet(sizes, seed=0):
    random, sizes = np.random.default_rng(seed), np.array(sizes, float)
    derating = random.random(len(sizes)) < 0.5
    return Fleet(sizes, random.uniform(0.01, 0.1, len(sizes)), np.floor(sizes / 3), 0.05 * derating)


def enumerated_shortfall(fleet, loads):
    choices = [((c, 1 - q - r), (c - d, r), (0, q)) for c, q, d, r in zip(*fleet, strict=True)]
    states = np.array(list(product(*choices)))
    short, chance = loads[:, None] - states[:, :, 0].sum(axis=1), states[:, :, 1].prod(axis=1)
    return (short > 1e-9) @ chance, short.clip(0) @ chance


@pytest.mark.parametrize("sizes", [[10, 20, 20, 45, 60, 100], [12.5, 20.1, 33.3, 50, 77.7, 100]])
def test_the_table_of_three_state_units_is_exact_and_a_tie_loses_no_load(sizes):
    fleet = random_fleet(sizes)
    loads = np.concatenate([np.cumsum(sizes), np.linspace(-5, 330, 41)])
    for got, wanted in zip(
        outage_table(fleet).shortfall(loads), enumerated_shortfall(fleet, loads), strict=True
    ):
        assert got == pytest.approx(wanted, rel=1e-9, abs=1e-15)


def test_sizes_with_no_common_step_still_give_the_enumerated_answer():
    fleet = random_fleet(np.pi * np.array([7, 11, 13, 29, 31]))
    loads = np.append(np.linspace(100, 330, 12), fleet.capacity_mw.sum())
    for got, wanted in zip(
        outage_table(fleet).shortfall(loads), enumerated_shortfall(fleet, loads), strict=True
    ):
        assert got == pytest.approx(wanted, rel=2e-3)


def test_the_quadratic_table_of_300_units_is_within_one_per_cent_down_to_1e_8():
    fleet = random_fleet(np.random.default_rng(1).lognormal(4.9, 0.9, 300).clip(10, 1300).round())
    total_mw = fleet.capacity_mw.sum()
    loads = total_mw - np.arange(0.5, total_mw, 7)
    lolp, eue = exact_table(fleet, 1.0).shortfall(loads)
    near_lolp, near_eue = quadratic_table(fleet, 0.0005 * total_mw).shortfall(loads)
    wanted = lolp >= 1e-8
    assert lolp[wanted].min() < 1.1e-8
    assert near_lolp[wanted] == pytest.approx(lolp[wanted], rel=0.01)
    assert near_eue[wanted] == pytest.approx(eue[wanted], rel=0.01)


@pytest.mark.parametrize(("branch", "direction"), [("14-16", -1), ("8-9", 1), ("16-17", -1), ("3-9", 1)])
def test_a_flow_distribution_is_that_of_sampled_dc_power_flows(branch, direction):
    point = rts()
    grid, supply = transmission_of(point), supply_of(point)
    made = (
        np.random.default_rng(0).random((40_000, 32)) > supply.fleet.outage_rate
    ) * supply.fleet.capacity_mw
    injected = made @ np.eye(24)[point.network.gens.bus[supply.gen]]
    injected -= np.outer(made.sum(axis=1), supply.demand_mw / 2850)
    row = point.network.names.branch.row(branch)
    flows = direction * grid.dc.flows(injected.T)[row]
    probes = np.linspace(flows.min(), flows.max(), 9)[1:-1]
    # The grid's step is under 1 MW, and a lump of probability is spread over about that much.
    least, most = ((flows > probes[:, None] + mw).mean(axis=1) for mw in (1, -1))
    got = flow_exceedance(grid.islands[0], row, direction, probes)
    sampling_error = np.sqrt(got * (1 - got) / len(flows)) + 1 / len(flows)
    assert (np.abs(got - got.clip(least, most)) < 3 * sampling_error).all()


@pytest.mark.parametrize("scale", [0.8, 0.5, 0.25])
def test_walking_the_shedding_tables_sheds_what_a_linear_program_does(scale):
    point = rts(scale)
    (island,), supply = transmission_of(point).islands, supply_of(point)
    available = (np.random.default_rng(0).random((25, 32)) > 0.15) * island.fleet.capacity_mw
    prices = shadow_prices(island, available)
    by_column = prices[:, :1] + prices[:, 1:] @ island.factors
    shed = np.minimum(by_column[:, 32:], 1) @ island.load_mw - np.abs(prices[:, 1:]) @ island.limit_mw
    shed -= (by_column[:, :32].clip(0) * available).sum(axis=1)
    program = SheddingProgram(point.network, supply, scale)
    assert shed == pytest.approx(
        [program.least_shedding_mw(point.network, each) for each in available], abs=0.01
    )


def test_opening_branches_by_factors_equals_building_the_network_again():
    point = point_of("case30")
    grid, opening = transmission_of(point), np.array([2, 9, point.network.names.branch.row("25-26")])
    outages = BranchOutages(grid.islands, grid.dc, grid.lines, opening)
    assert outages.split(opening[2:]) and not outages.split(opening[:2])
    keys = point.network.names.branch.keys
    again = transmission_of(point_of("case30", {f"branch.{keys[row]}.status": 0 for row in opening[:2]}))
    (wanted,) = with_lines(again.islands, again.dc, grid.lines, grid.rating_mw)
    assert outages.after(opening[:2])[0].factors == pytest.approx(wanted.factors, abs=1e-10)
