"""What a study leaves unchecked. It is said beside the results, so that no all-clear is false."""

from collections.abc import Iterable

from ..grid.model.network import Network
from .components import Component


def coverage_caveats(network: Network) -> list[str]:
    caveats = []
    shares = [
        f"{monitored.sum():,} of {len(monitored):,} {kind}"
        for kind, monitored in (("branches", network.branches.monitored), ("buses", network.buses.monitored))
        if not monitored.all()
    ]
    if shares:
        caveats.append(
            f"only {' and '.join(shares)} are monitored: outages and margins ignore the limits of the rest"
        )
    listed = network.outage_list
    if left_out := len(listed.left_out):
        caveats.append(
            f"{left_out:,} of the list's {left_out + len(listed.outages):,} contingencies cannot be run"
        )
    if listed.unused_statements:
        caveats.append("the list may lack contingencies, as the warnings about its statements say")
    return caveats


def already_out_caveats(network: Network, in_service: Iterable[Component]) -> list[str]:
    """Why there are fewer events than the user's list has contingencies."""
    listed = {outage.name for outage in network.outage_list.spelled_out}
    out = len(listed - {component.name for component in in_service})
    return [f"{out:,} of the list's contingencies are no event, being out of service already"] if out else []
