"""An independent load margin: PYPOWER's power flow, stepped up until a limit breaks. One slack, no reactive limits."""

import numpy as np
from pypower.api import ppoption, runpf
from scipy.optimize import brentq

QUIET = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10)


def matrices(path):
    """The tables of a MATPOWER file that holds only numbers."""
    text, case = path.read_text(encoding="latin-1"), {"version": "2", "baseMVA": 100.0}
    for name in ("bus", "gen", "branch"):
        rows = text.partition(f"mpc.{name} = [")[2].partition("];")[0]
        case[name] = np.loadtxt(rows.replace(";", "").splitlines(), comments="%")
    return case


def excesses(solved):
    """By element: loading less 1, or pu below the lowest allowed."""
    bus, branch = solved["bus"], solved["branch"]
    mva = np.hypot(branch[:, [13, 15]], branch[:, [14, 16]]).max(axis=1)
    return mva / np.where(branch[:, 5] > 0, branch[:, 5], np.inf) - 1, bus[:, 12] - bus[:, 7]


def raised(base, share):
    """With this share more demand. Units scale together, each as far as its Pmax."""
    case = {**base, "bus": base["bus"].copy(), "gen": base["gen"].copy(), "branch": base["branch"][:, :13]}
    case["bus"][:, 2:4] *= 1 + share
    output, p_max = base["gen"][:, 1] * (base["gen"][:, 7] > 0), base["gen"][:, 8]

    def outputs(factor):
        return np.minimum(output * factor, np.maximum(p_max, output))

    factor = brentq(lambda each: outputs(each).sum() - (1 + share) * output.sum(), 0.5, 1e4, xtol=1e-13)
    case["gen"][:, 1], case["gen"][:, 2] = (
        outputs(factor),
        0,
    )  # PYPOWER leaves NaN where Q limits are infinite
    solved, converged = runpf(case, QUIET)
    assert converged
    return solved


def stepped_margin(path, step, spare=-np.inf, set_aside=()):
    """The share of demand at which the first limit breaks, 0 for a branch or 1 for a bus, and its row.

    Of the kinds in `set_aside`, 0 or 1 again, limits with less than `spare` to spare at the start do not count.
    """
    base = runpf(matrices(path), QUIET)[0]
    counted = [(each < -spare) | (kind not in set_aside) for kind, each in enumerate(excesses(base))]

    def worst(share):
        found = [
            np.where(*pair, -np.inf) for pair in zip(counted, excesses(raised(base, share)), strict=True)
        ]
        return max((each.max(), kind, int(each.argmax())) for kind, each in enumerate(found))

    share = step
    while worst(share)[0] < 0:
        share += step
    share = brentq(lambda each: worst(each)[0], share - step, share, xtol=1e-9)
    return share, *worst(share)[1:]
