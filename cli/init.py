"""`gridtop init`: a commented study for a case."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError


def init(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A case file, or one of PYPOWER's by name.")],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a commented study for a case, to edit."""
    from ..cases.readers.read_case import read_case
    from ..cases.studies.default_study import default_study_text

    if output and output.suffix.casefold() != ".toml":
        raise InputError(f"{output}: a study's name must end in .toml")
    text = default_study_text(read_case(case), _reference(case, output)).encode(errors="replace")
    if output is None:
        sys.stdout.buffer.write(text)
        return
    try:
        with output.open("wb" if force else "xb") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            f"{output}: it exists already; give another name, or --force to replace it"
        ) from None
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    print(f"Wrote {output}. Try: gridtop assess {output}", file=sys.stderr)


def _reference(case: str, output: Path | None) -> str:
    """The case as the study must name it: in full where we cannot know where the study will be kept."""
    if not Path(case).exists():
        return case
    path = Path(case).absolute()
    path = path.parent.resolve() / path.name
    if output is None:
        return path.as_posix()
    try:
        return Path(os.path.relpath(path, output.absolute().parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
