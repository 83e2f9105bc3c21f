"""Writes curtailment notices, in the form of curtailment-notice.xsd."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

from settlement.common.documents import file_stems
from settlement.common.errors import UsageError
from settlement.readers.formats.notice import HEADING, NAMESPACE, OF_RESOURCE, ROOT
from settlement.spp.workbench import as_text

Row = Mapping[str, Any]

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def notices(request: Row, curtailed: Sequence[Row]) -> dict[str, bytes]:
    """Returns XML by file name: a notice for each instructed resource, and one for each participant with a cut."""
    instructed = {row["location"]: row for row in curtailed if row["instruction_id"]}
    files = {
        f"resources/{stem}.xml": _notice(request, [instructed[name]]) for name, stem in file_stems(instructed).items()
    }
    for participant, stem in file_stems({row["participant"] for row in curtailed}).items():
        files[f"participants/{stem}.xml"] = _notice(
            request, [row for row in curtailed if row["participant"] == participant]
        )
    return files


def _notice(request: Row, resources: Sequence[Row]) -> bytes:
    root = ElementTree.Element(ROOT, xmlns=NAMESPACE)
    summary = {"total_mw": sum(row["cut_mw"] for row in resources), "continues": str(request["continues"]).lower()}
    heading = "event_id flowgate tlr_level participant start_time end_time continues total_mw"
    _fill(root, HEADING, {**request, **resources[0], **summary}, heading)
    for row in resources:
        element = ElementTree.SubElement(root, "resource")
        _fill(element, OF_RESOURCE, row, "location original_mwh shift_factor level_mw cut_mw instruction_id")
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"


def _fill(parent: ElementTree.Element, names: Sequence[str], row: Row, columns: str) -> None:
    for name, column in zip(names, columns.split(), strict=True):
        if row[column] is None:
            continue
        text = as_text(row[column])
        if _NOT_XML.search(text):
            raise UsageError(f"{text!r} has a control character, which an XML notice cannot hold.")
        ElementTree.SubElement(parent, name).text = text
