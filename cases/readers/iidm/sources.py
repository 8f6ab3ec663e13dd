"""Checking European files and handing them to pypowsybl, which sees only bytes that we have read."""

import io
import logging
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ....decode.binary import damage_as_input_error
from ....errors import InputError, at, missing_extra
from ....grid.model.network import Network
from ..notes import Notes
from .cgmes_archive import cgmes_profiles, is_boundary_name
from .cgmes_parts import NO_BOUNDARY_SET, check_parts, note_left_out
from .convert import network_from_iidm
from .ucte import check_ucte
from .xml_text import checked_xml


def read_xiidm(data: bytes) -> Network:
    text = checked_xml(data)
    if "<rdf:RDF" in text[:10_000]:
        raise InputError("this is one profile of a CGMES model: put all of them in one zip archive")
    return _imported(
        "XIIDM file", lambda powsybl: powsybl.load_from_string("case.xiidm", text), Notes(), text
    )


def read_ucte(text: str) -> Network:
    notes = Notes()
    check_ucte(text, notes)
    lines = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    return _imported("UCTE-DEF file", lambda powsybl: powsybl.load_from_string("case.uct", lines), notes)


def read_cgmes(data: bytes, path: Path) -> Network:
    """A zip archive of profiles."""
    texts = {}
    for name, content in cgmes_profiles(data, path).items():
        with at(name):
            texts[name] = checked_xml(content, cut=InputError)
    notes = Notes()
    equipment = check_parts(texts, notes)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in texts.items():
            archive.writestr(name, text)

    def load(powsybl: Any) -> Any:
        model = powsybl.load_from_binary_buffer(packed)
        note_left_out(equipment, model, notes)
        return model

    kind = "CGMES model" if any(map(is_boundary_name, texts)) else f"CGMES model ({NO_BOUNDARY_SET})"
    return _imported(kind, load, notes)


def _imported(kind: str, load: Callable[[Any], Any], notes: Notes, xiidm: str = "") -> Network:
    """`xiidm` is the file's own text where that is XIIDM, which saves writing it out again."""
    # On import it tells standard error of optional parts that we do not use.
    logging.getLogger("powsybl").setLevel(logging.ERROR)
    try:
        import pypowsybl
    except ImportError:
        raise missing_extra("europe", "reading CGMES, UCTE-DEF and XIIDM") from None
    with damage_as_input_error(kind):
        model = load(pypowsybl.network)
    try:
        return network_from_iidm(model, xiidm or model.save_to_string("XIIDM"), notes)
    except ArithmeticError:
        raise InputError(f"not a usable {kind}: a voltage or a power in it is 0 or absurdly large") from None
    except ElementTree.ParseError as error:
        raise InputError(f"not a usable {kind}: {error}") from None
    except pypowsybl.PyPowsyblError as error:
        raise InputError(f"not a usable {kind}: {str(error)[:200]}") from None
