"""The studies that come with gridtop, by name. Light to import."""

from pathlib import Path

BUNDLED = Path(__file__).parents[1] / "bundled"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob("*/study.toml"))


def is_bundled(name: str) -> bool:
    """A file of the same name comes first."""
    return name in bundled_names() and not Path(name).is_file()
