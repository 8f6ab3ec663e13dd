"""What passes between a process and its child: jobs one way, and replies the other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value", covariant=True)


@dataclass(frozen=True)
class RemoteJob(Generic[Value]):
    """A call to be made in a child process. Two jobs are equal if their functions and arguments are."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


def remote_job(
    function: Callable[Arguments, Iterator[Value] | Value],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> RemoteJob[Value]:
    """The function is pickled by name, so it must be at the top level of its module.

    If it returns an iterator, each value is sent as it comes: a rough result first, and better ones after.
    """
    return RemoteJob(function, arguments, keywords)


@dataclass(frozen=True)
class Reply(Generic[Value]):
    """A job has any number of replies with a value or with progress, and then one that is final."""

    value: Value | None = None
    final: bool = True
    error: str = ""
    lost: bool = False  # the process ended before the job did
    progress: str = ""  # what the job is doing now


def internal_error(fault: Exception) -> Reply[Any]:
    return Reply(error=f"internal error, {type(fault).__name__}: {fault}")
