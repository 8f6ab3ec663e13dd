"""The metrics: an operating point in, a frozen result out, no I/O.

Each row of `METRICS` also gives a public function `assess_NAME`, such as `assess_olb`, which takes what
`gridtop.operating_point` returns. It loads on first use, since the solvers are slow to import.
"""

from collections.abc import Callable
from typing import Any

from .adequacy.metric import ADEQUACY
from .contingencies.metric import CONTINGENCIES
from .cts.metric import CTS
from .metric import Metric
from .olb.metric import OLB
from .powerflow.metric import POWERFLOW
from .stability.metric import STABILITY
from .trm.metric import TRM

# In the order in which they are computed and shown. Each also has a field in `Settings` and in `Assessment`.
METRICS: dict[str, Metric[Any]] = {
    metric.name: metric for metric in (POWERFLOW, CONTINGENCIES, TRM, OLB, CTS, STABILITY, ADEQUACY)
}
NAMES = tuple(METRICS)


def __getattr__(name: str) -> Callable[..., Any]:
    for metric in METRICS.values():
        if name == f"assess_{metric.name}":
            return metric.load_assess()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
