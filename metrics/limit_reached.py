"""Naming the limit at which a continuation power flow ended."""

from ..grid.continuation.cpf import CpfResult
from ..grid.model.keys import elements_of
from .limit import Limit


def limit_reached(cpf: CpfResult, contingency: str | None = None) -> Limit:
    def named(element: tuple[str, int] | None) -> str | None:
        return (
            element and f"{element[0]}.{elements_of(element[0], cpf.flow.network.names).labels[element[1]]}"
        )

    return Limit(cpf.end.kind, named(cpf.end.element), contingency, named(cpf.end.induced_by))
