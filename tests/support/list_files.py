"""A small RAW case with all that a list can name, and lists for it.

1 ==== 2 ---- 3        1 to 3 and 7 are area 1 at 230 kV; 1-2 has two circuits
|      |      |
7     (T)-5   |        1-7-6 is one line in two sections; T has three windings
|      |      |
6      4 -----+        6 is area 2 at 230 kV, and joins 3; 4 (115 kV) and 5 (13.8 kV) are area 2
"""

from case_files import raw_case

_RATES = "150, 180, 0"
CASE = raw_case(
    bus=[
        "4, 'PLANT 2', 115, 1, 2, 7, 1",
        "5, 'PLANT 2', 13.8, 1, 2, 7, 9",
        "6, 'O HARE', 230, 1, 2, 8, 9",
        "7, 'MIDDLE', 230, 1, 1, 1, 1",
    ],
    load=["4, '1', 1, 2, 7, 20, 5", "6, '1', 1, 2, 8, 30, 10"],
    generator=["2, 'G2', 10, 0, 20, -20, 1.01, 0, 120, 0, 0.25, 0, 0, 1, 1, 100, 40, 0"],
    branch=[
        f"{ends}, 0.01, 0.1, 0.02, {_RATES}" for ends in ("1, 2, 'B'", "1, 7, '1'", "7, 6, '1'", "3, 6, '1'")
    ],
    transformer=[
        *["3, 4, 0, '1', 1, 1, 1, 0, 0, 2, 'STEP DOWN', 1", "0, 0.1, 100", f"1, 0, 0, {_RATES}", "1, 0"],
        *["2, 4, 5, '1', 1, 1, 1, 0, 0, 2, '', 1", "0, 0.1, 100, 0, 0.08, 100, 0, 0.12, 100, 1, 0"],
        *[f"1, 0, 0, {_RATES}"] * 3,
    ],
    multi_section=["1, 6, '&1', 1, 7"],
)
WINDINGS = {"2-1000002", "4-1000002", "5-1000002"}
SECTIONS = {"1-7", "7-6"}

CON = """\
/ PSS(R)E 35
COM Ours
CONTINGENCY 'TOWER 1' 0.1 8
  OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 1   / the old circuit
  TRIP LINE FROM BUS 2 TO BUS 1 CKT 'B '
END
CONTINGENCY PLANT
  REMOVE UNIT G2 FROM BUS 2
  DISCONNECT BUS 'PLANT 2 115.00'
END
SKIP
  2 TO 3 CIRCUIT 1
END
SINGLE BRANCH IN SUBSYSTEM 'HOME'
DOUBLE TIE FROM AREA 1 TO ZONE 8
END
"""
MON = """\
MONITOR BRANCHES IN SUBSYSTEM 'HOME'
MONITOR TIES FROM AREA 1 TO AREA 2 IN KVRANGE 200 400
MONITOR VOLTAGE RANGE SUBSYSTEM 'HOME' 0.95 1.05
MONITOR VOLTAGE DEVIATION ALL BUSES 0.05 0.06
MONITOR INTERFACE EXPORT RATING 120 MW
  3 6
  BRANCH FROM BUS 1 TO BUS 6 CKT &1
END
END
"""
SUB = """\
SUBSYSTEM 'HOME'
  JOIN 'HIGH'
    AREAS 1 2
    KVRANGE 200 400
  END
  BUS 4
  SKIP BUS 6
END
END
"""


def study_with(folder, keys="", **lists):
    """The path of a study of the case. Each of `list`, `monitor` and `subsystems` is a file's content."""
    (folder / "grid.raw").write_text(CASE, "utf-8")
    text = 'format = 2\ncase = "grid.raw"\n[contingencies]\n'
    for key, content in lists.items():
        name = {"list": "a.con", "monitor": "a.mon", "subsystems": "a.sub"}[key]
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        text += f'{key} = "{name}"\n'
    (folder / "study.toml").write_text(text + keys)
    return folder / "study.toml"
