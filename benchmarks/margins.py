"""The continuation beside lightsim2grid's, and a transfer's sensitivities beside one cold power flow."""

import argparse
from dataclasses import replace

import gridtop
import numpy as np
from contingencies import peer_grid
from gridtop.cases.studies.study import Study
from gridtop.grid.model.key_families import CONTINUOUS
from gridtop.grid.model.network import REFERENCE
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from gridtop.metrics.olb.assess import assess_olb
from gridtop.metrics.olb.demand import DemandSpace
from gridtop.metrics.olb.settings import OlbSettings
from gridtop.metrics.trm.assess import assess_trm
from gridtop.metrics.trm.transfer import trace_transfer
from gridtop.monitor.assess import operating_point
from lightsim2grid.continuationPowerflow import run_cpf
from measure import best_of, matpower_case, table

CASES = ("case118", "case1354pegase", "case_ACTIVSg2000", "case2869pegase", "case9241pegase")
_AGREEMENT = 1e-3  # lightsim2grid stops at its last step before the nose


def nose_row(study: Study) -> list[object]:
    """Both from the case's data, so each pays for its first power flow."""
    network, buses = study.network, study.network.buses

    def ours(q_limits: bool) -> float:
        space = DemandSpace(
            solve(network, PowerFlowSettings(q_limits=q_limits)), OlbSettings(), np.arange(len(buses))
        )
        rise = space.rise()
        assert rise
        return rise.margin_mw / space.demand_mw

    seconds, share = best_of(5, lambda: ours(False))
    start = np.full(len(buses), np.exp(1j * np.radians(buses.va_degrees[buses.kind == REFERENCE][0])))
    start[network.gens.bus[network.gens.on]] *= network.gens.v_set[
        network.gens.on
    ]  # it fails from a solved start
    grid = peer_grid(network)[0]
    theirs, found = best_of(
        1, lambda: run_cpf(grid, loading_factor=2.0, adapt_step=True, v_init=start, max_steps=5000, tol=1e-6)
    )
    assert abs(found.lam_max / share - 1) < _AGREEMENT, (study.name, share, found.lam_max)
    limited = best_of(3, lambda: ours(True))[0]
    return [
        study.name,
        f"{share:.7f}",
        f"{found.lam_max:.7f}",
        1e3 * seconds,
        1e3 * theirs,
        theirs / seconds,
        1e3 * limited,
    ]


def sensitivity_row(study: Study) -> list[object]:
    """To every key of every continuous family, for the study's first transfer."""
    network, settings = study.network, study.settings.solver
    flat = replace(network.buses, vm=np.ones(len(network.buses)), va_degrees=np.zeros(len(network.buses)))
    cold, flow = best_of(7, lambda: solve(replace(network, buses=flat), settings))
    fresh = [trace_transfer(replace(flow), study.settings.trm.transfer[0]) for _ in range(7)]

    def every_key() -> int:
        sensitivities = fresh.pop().sensitivities
        assert sensitivities
        return sum(len(sensitivities[family]) for family in CONTINUOUS)

    seconds, keys = best_of(len(fresh), every_key)
    return [study.name, f"{keys:,}", 1e3 * seconds, 1e3 * cold, seconds / cold]


def whole_row(study: Study) -> list[object]:
    trm, olb = (
        best_of(2, lambda work=work: work(operating_point(study)))[0] for work in (assess_trm, assess_olb)
    )
    return [study.name, 1e3 * trm, 1e3 * olb]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="MATPOWER's cases, by name")
    studies = [gridtop.load_study(matpower_case(name)) for name in parser.parse_args().cases]
    table(
        "To the nose with no Q limits, CPU ms",
        [
            "Case",
            "Margin",
            "lightsim2grid's",
            "gridtop",
            "lightsim2grid",
            "Times faster",
            "gridtop with Q limits",
        ],
        map(nose_row, studies),
    )
    table(
        "All of a transfer's sensitivities, CPU ms",
        ["Case", "Keys", "Sensitivities", "Power flow from a flat start", "Ratio"],
        map(sensitivity_row, studies),
    )
    table(
        "Each whole result with its power flow, CPU ms",
        ["Study", "trm", "olb"],
        map(whole_row, [gridtop.load_study("rts24"), *studies]),
    )


if __name__ == "__main__":
    main()
