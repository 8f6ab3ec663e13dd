"""The folders import only downward, and all of them are installed."""

import ast
import subprocess
import sys
from importlib.util import resolve_name

import tomli
from places import ROOT

LAYERS = ["errors", "decode", "grid", "metrics", "cases", "feeds", "monitor", "tui", "cli"]
SOURCES = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def package_of(path):
    return ".".join(["gridtop", *path.relative_to(ROOT).parts[:-1]])


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_each_folder_imports_only_from_those_below_it():
    upward = [
        (str(path), name)
        for path in SOURCES
        for name in imports_of(path)
        if name.startswith("gridtop.")
        and LAYERS.index(name.split(".")[1]) > LAYERS.index(path.relative_to(ROOT).parts[0])
    ]
    assert upward == []


def test_only_the_dashboard_imports_textual():
    users = {
        path.relative_to(ROOT).parts[0]
        for path in SOURCES
        if any(name.partition(".")[0] == "textual" for name in imports_of(path))
    }
    assert users == {"tui"}


def test_the_dashboard_starts_without_the_solvers():
    code = "import sys, gridtop.cli.main, gridtop.tui.app; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_folder_of_code_is_installed():
    setuptools = tomli.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    installed = {path for pattern in setuptools["package-data"]["gridtop"] for path in ROOT.glob(pattern)}
    assert set(SOURCES) - installed == set()
