"""The rules of the code's layout. A rule that holds by finding nothing is also tried on code that breaks it."""

import ast
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from importlib.util import resolve_name

import pytest
import tomli
from gridtop.metrics import NAMES
from places import ROOT

LAYERS = ["errors", "decode", "grid", "metrics", "cases", "feeds", "monitor", "tui", "cli"]
SOURCES = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def package_of(path):
    return ".".join(["gridtop", *path.relative_to(ROOT).parts[:-1]])


@cache
def nodes_of(path, code=None):
    """Of the file, or of this code as if it were in that file."""
    return list(ast.walk(ast.parse(code or path.read_text())))


def under(*folders):
    assert all((ROOT / folder).is_dir() for folder in folders)
    return [path for folder in folders for path in (ROOT / folder).rglob("*.py")]


def within(name, module):
    return f"{name}.".startswith(f"{module}.")


def imports_of(path, code=None):
    for node in nodes_of(path, code):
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


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in (*SOURCES, *ROOT.glob("*.py"))
        for node in nodes_of(path)
        if isinstance(node, ast.ClassDef)
    )
    assert names["Network"] == 1
    assert [name for name, count in names.items() if count > 1] == []


# The app, and all that holds it or its screens.
ABOVE_WIDGETS = [
    f"gridtop.tui.{name}" for name in ("app", "actions", "screen_table", "screens", "pane", "state")
]


def reaches_for_the_app(path, code=None):
    """Its imports of the app, directly or by way of other modules of tui/, and its uses of Textual's `.app`."""
    found = [
        f".{node.attr}"
        for node in nodes_of(path, code)
        if isinstance(node, ast.Attribute) and node.attr == "app"
    ]
    imported, followed = list(imports_of(path, code)), set()
    for name in imported:  # it grows as it goes
        if any(within(name, module) for module in (*ABOVE_WIDGETS, "textual.app")) or name.endswith(
            ".active_app"
        ):
            found.append(name)
        elif within(name, "gridtop.tui"):
            parts = name.split(".")[1:]
            for module in (ROOT.joinpath(*each).with_suffix(".py") for each in (parts, parts[:-1])):
                if module.exists() and module not in followed:
                    followed.add(module)
                    imported += imports_of(module)
    return found


def test_widgets_and_controls_do_not_reach_the_app():
    found = {str(path): reaches_for_the_app(path) for path in under("tui/widgets", "tui/controls")}
    assert {path: uses for path, uses in found.items() if uses} == {}


@pytest.mark.parametrize(
    "code",
    [
        "if TYPE_CHECKING:\n    from ..app import Dashboard",
        "from .. import pane",
        "from ..terminal import run",
        "from textual._context import active_app",
        "self.screen.app.flash('')",
    ],
)
def test_a_widget_that_reaches_the_app_is_caught(code):
    assert reaches_for_the_app(ROOT / "tui/widgets/new.py", code)


def other_metrics_imported(path, code=None):
    others = [f"gridtop.metrics.{name}" for name in NAMES if name != path.relative_to(ROOT).parts[1]]
    return [name for name in imports_of(path, code) if any(within(name, other) for other in others)]


def test_no_metric_imports_another():
    paths = under(*(f"metrics/{name}" for name in NAMES))
    assert [(str(path), name) for path in paths for name in other_metrics_imported(path)] == []


@pytest.mark.parametrize(
    "code",
    [
        "from ..contingencies.result import Contingency",
        "from .. import olb",
        "import gridtop.metrics.trm.assess",
    ],
)
def test_a_metric_that_imports_another_is_caught(code):
    assert other_metrics_imported(ROOT / "metrics/cts/new.py", code)


ABOVE_GRID = LAYERS[LAYERS.index("grid") + 1 :]
SOLVER_PACKAGES = {  # and the modules of each that may be imported from outside grid/
    "controls": ("declared", "outer_loop", "positions"),
    "powerflow": ("dc", "sensitivity", "settings", "solution", "solve"),
    "outages": ("lodf", "results", "solve"),
    "continuation": ("cpf", "limit_sensitivity", "merit_order", "outage_path", "policy"),
}
SOLVER_FIELDS = {"pattern", "equations", "equipment", "state", "work"}


def names_typed_as_power_flow(nodes):
    """Variables, fields and arguments that hold a `PowerFlow`, and functions that return one."""
    for node in nodes:
        annotation = getattr(node, "annotation", None) or getattr(node, "returns", None)
        if annotation and re.search(r"\bPowerFlow\b", ast.unparse(annotation)):
            yield name_of(node.target) if isinstance(node, ast.AnnAssign) else name_of(node)


def name_of(node):
    """The last name in an expression: `flow` for `point.flow`, `flow(...)` or `flow[0]`."""
    while isinstance(node, ast.Call | ast.Subscript):
        node = node.func if isinstance(node, ast.Call) else node.value
    return next(
        (getattr(node, field) for field in ("attr", "id", "arg", "name") if hasattr(node, field)), None
    )


@cache
def power_flow_names():
    return {name for path in SOURCES for name in names_typed_as_power_flow(nodes_of(path))}


def solver_internals_read(path, code=None):
    nodes = nodes_of(path, code)
    flows = power_flow_names() | set(names_typed_as_power_flow(nodes))
    for node in nodes:
        if isinstance(node, ast.Assign | ast.NamedExpr):
            for target in getattr(node, "targets", None) or [node.target]:
                paired = isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)
                pairs = zip(target.elts, node.value.elts, strict=False) if paired else [(target, node.value)]
                flows |= {name_of(name) for name, value in pairs if name_of(value) in flows} - {None}
    for node in nodes:
        if isinstance(node, ast.Attribute) and node.attr in SOLVER_FIELDS and name_of(node.value) in flows:
            yield ast.unparse(node)
    for name in imports_of(path, code):
        for package, public in SOLVER_PACKAGES.items():
            if name.startswith(f"gridtop.grid.{package}.") and name.split(".")[3] not in public:
                yield name


def test_nothing_above_the_grid_reads_the_solvers_internals():
    assert [(str(path), use) for path in under(*ABOVE_GRID) for use in solver_internals_read(path)] == []


@pytest.mark.parametrize(
    "code",
    [
        *(f"point.flow.{field}" for field in sorted(SOLVER_FIELDS)),
        "solve(network, settings).state",
        "def lowest(intact: 'PowerFlow | None'): return intact.state",
        "solved, count = point.flow, 1\nsolved.work.pickup",
        *(
            f"from ...grid.powerflow.{module} import thing"
            for module in ("pattern", "equations", "equipment", "linear", "newton", "jacobian", "block_lu")
        ),
        "from ...grid.outages import broyden",
        "import gridtop.grid.continuation.corrector",
    ],
)
def test_a_read_of_the_solvers_internals_is_caught(code):
    assert list(solver_internals_read(ROOT / "metrics/cts/new.py", code))
