"""Small studies for the stability tests, written to files as a user would."""

import gridtop
from gridtop.monitor.assess import operating_point

NINE_BUS = """
format = 1
case = "case9"
machine = [
  {{ gen = "1", mva = 100, h = 23.64, xd_prime = 0.0608, damping = {0} }},
  {{ gen = "2", mva = 200, h = 3.2, xd_prime = 0.2396, damping = {1} }},
  {{ gen = "3", mva = 100, h = 3.01, xd_prime = 0.1813, damping = {2} }},
]
[parameter]
P2 = {{ of = "gen.2.p", range = [100, 250] }}
P3 = {{ of = "gen.3.p", range = [40, 200] }}
"""


def nine_bus(damping=(0, 0, 0)):
    """It ends inside `[parameter]`."""
    return NINE_BUS.format(*damping)


def event(name="E", **keys):
    keys = {"name": name, "rate_per_year": 0.5, **keys}
    return "\n[[stability.event]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


def study_of(folder, text):
    (folder / "study.toml").write_text(text)
    return gridtop.load_study(folder / "study.toml")


def point_of(folder, text, changes=None):
    return operating_point(study_of(folder, text), changes)


def stability(study, changes=None):
    return gridtop.assess(study, changes, only="stability").stability
