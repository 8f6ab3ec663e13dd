"""What each revision of RAW holds: its sections, and their fields as far as the last that is used."""

from functools import cache

from .fields import layout

REVISIONS = range(30, 36)

_RATES = " ".join(f"RATE{count}" for count in range(1, 13))
_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_GEN = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
_CONTROL = "RMA RMI VMA VMI NTP TAB CR CX"
_BLOCKS = " ".join(f"N{block} B{block}" for block in range(1, 9))
_BLOCKS_WITH_STATUS = " ".join(f"S{block} N{block} B{block}" for block in range(1, 9))
_DUMMIES = " ".join(f"DUM{count}" for count in range(1, 10))
_VSC = "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ VSREG"

# Each entry holds from its revision until the next entry's.
_SECTIONS = {
    30: "bus load generator branch transformer area dc vsc switched_shunt correction multi_dc multi_section zone"
    " transfer owner facts",
    31: "bus load fixed_shunt generator branch transformer area dc vsc correction multi_dc multi_section zone"
    " transfer owner facts switched_shunt",
}
_SECTIONS[32] = f"{_SECTIONS[31]} gne"
_SECTIONS[33] = f"{_SECTIONS[32]} induction"
_SECTIONS[34] = f"{_SECTIONS[33].replace('branch', 'branch switch')} substation"

_FIELDS = {
    "header": {30: "IC SBASE REV XFRRAT NXFRAT BASFRQ"},
    "bus": {
        30: "I NAME BASKV IDE GL BL AREA ZONE VM VA OWNER",
        31: "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO",
    },
    "load": {
        30: "I ID STAT AREA ZONE PL QL IP IQ YP YQ",
        31: "I ID STAT AREA ZONE PL QL IP IQ YP YQ OWNER SCALE",
        34: "I ID STAT AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENM",
    },
    "fixed_shunt": {30: "I ID STAT GL BL"},
    "generator": {
        30: f"I ID PG QG QT QB VS IREG {_GEN} {_OWNERS} WMOD WPF",
        35: f"I ID PG QG QT QB VS IREG NREG {_GEN} BASLOD {_OWNERS} WMOD WPF",
    },
    "branch": {
        30: "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
        34: f"I J CKT R X B NAME {_RATES} GI BI GJ BJ STAT",
    },
    "switch": {30: f"I J CKT X {_RATES} STAT NSTAT MET STYPE NAME"},
    "transformer": {30: f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP ZCOD"},
    "impedances": {30: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "winding": {
        30: f"WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT {_CONTROL}",
        34: f"WINDV NOMV ANG {_RATES} COD CONT {_CONTROL}",
        35: f"WINDV NOMV ANG {_RATES} COD CONT NODE {_CONTROL}",
    },
    "area": {30: "I ISW"},
    "dc": {30: "NAME MDC RDC SETVL VSCHD VCMOD RCOMP"},
    "dc_converter": {30: "IP NB ANMX ANMN RC XC EBAS TR TAP"},
    "vsc": {30: "NAME MDC RDC"},
    "vsc_converter": {30: f"{_VSC} RMPCT", 35: f"{_VSC} NREG RMPCT"},
    "correction": {30: "I"},
    "multi_dc": {30: "NAME NCONV NDCBS NDCLN MDC VCONV VCMOD VCONVN"},
    "multi_dc_converter": {30: "IB N ANGMX ANGMN RC XC EBAS TR TAP TPMX TPMN TSTP SETVL DCPF MARG CNVCOD"},
    "multi_section": {30: f"I J ID {_DUMMIES}", 31: f"I J ID MET {_DUMMIES}"},
    "facts": {
        30: "NAME I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX LINX RMPCT OWNER SET1 SET2 VSREF FCREG"
    },
    "switched_shunt": {
        30: f"I MODSW VSWHI VSWLO SWREM RMPCT RMIDNT BINIT {_BLOCKS}",
        32: f"I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT {_BLOCKS}",
        35: f"I ID MODSW ADJM STAT VSWHI VSWLO SWREM NREG RMPCT RMIDNT BINIT {_BLOCKS_WITH_STATUS}",
    },
    "gne": {30: "NAME MODEL NTERM"},
    "induction": {30: "I ID STAT SCODE DCODE AREA ZONE OWNER TCODE BCODE MBASE RATEKV PCODE PSET"},
    "substation": {30: "IS NAME"},
    "substation_node": {30: "NI NAME I STAT"},
    "substation_switch": {30: "NI NJ CKT NAME TYPE STAT NSTAT"},
}


def section_names(revision: int) -> list[str]:
    return _in_force(_SECTIONS, revision).split()


@cache
def fields_of(kind: str, revision: int) -> dict[str, int]:
    """Empty for a kind of line that plays no part in a power flow."""
    return layout(_in_force(_FIELDS.get(kind, {30: ""}), revision))


def _in_force(entries: dict[int, str], revision: int) -> str:
    return entries[max(first for first in entries if first <= revision)]
