"""The TRM formula beside seeded samples that are re-solved in AC, for each kind of limit and with outages."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import gridtop
from gridtop.metrics.point import OperatingPoint
from gridtop.metrics.trm.monte_carlo import SAMPLES, verify_by_sampling
from gridtop.metrics.trm.reliability_margin import reliability_margin
from gridtop.metrics.trm.settings import Transfer, TrmSettings, Uncertainty
from gridtop.monitor.assess import operating_point
from measure import table
from msgspec import structs

_CLAIM = 0.03  # the paper's, which is held to at 90 and 95 % on its own example


def with_transfer(point: OperatingPoint, transfer: Transfer, *uncertainty: Uncertainty) -> OperatingPoint:
    trm = TrmSettings(transfer=(transfer,), uncertainty=uncertainty or point.settings.trm.uncertainty)
    return replace(point, settings=structs.replace(point.settings, trm=trm))


def points() -> dict[str, OperatingPoint]:
    ieee118 = operating_point(gridtop.load_study("ieee118"))
    return {
        "thermal": ieee118,
        "voltage": with_transfer(ieee118, Transfer("6 to 45", "bus.6", "bus.45", ("voltage",))),
        "collapse": with_transfer(ieee118, Transfer("6 to 45", "bus.6", "bus.45", ("collapse",))),
        "outages": with_transfer(
            operating_point(gridtop.load_study("case9")),
            Transfer("1 to 9", "bus.1", "bus.9", ("thermal",)),
            Uncertainty("load.*.p", percent=10),
            Uncertainty("branch.*.x", "uniform", percent=5),
            Uncertainty("branch.8-9.status", "binary", probability=0.05),
            Uncertainty("branch.4-5.status", "binary", probability=0.05),
        ),
    }


def rows(name: str, point: OperatingPoint, samples: int) -> Iterator[list[object]]:
    margin = reliability_margin(point, point.settings.trm.transfer[0].name)
    binding, largest = margin.ttc.binding, margin.variances.max() / margin.variances.sum()
    case = f"{name}: {binding.mw:.1f} MW to {binding.limit}; largest share {100 * largest:.0f} %"
    for probability, found in verify_by_sampling(margin, lambda *_: None, samples).quantiles.items():
        sampled = found.monte_carlo_mw
        if name == "thermal" and float(probability) <= 0.95:
            assert abs(found.formula_mw - sampled) <= _CLAIM * sampled + 2 * found.sampling_error_mw
        errors = (f"{mw:.2f} ({100 * (mw / sampled - 1):+.1f} %)" for mw in (found.formula_mw, found.trm_mw))
        yield [
            case,
            f"{100 * float(probability):g} %",
            f"{sampled:.2f} ± {found.sampling_error_mw:.2f}",
            *errors,
        ]
        case = ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=SAMPLES)
    samples = parser.parse_args().samples
    table(
        f"TRM in MW, against {samples:,} AC samples",
        ["Case", "Probability", "Monte Carlo", "Formula", "As reported"],
        (row for name, point in points().items() for row in rows(name, point, samples)),
    )


if __name__ == "__main__":
    main()
