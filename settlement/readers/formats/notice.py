"""Reads an XML curtailment notice (see curtailment-notice.xsd) as instructions and a congestion event."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from settlement.common.errors import refusal
from settlement.readers import limits
from settlement.readers.formats.table import TextTable
from settlement.readers.formats.xml_rows import XmlHandler

NAMESPACE = "urn:spp-settlement:curtailment-notice:1"
ROOT = "curtailmentNotice"
HEADING = ("eventId", "flowgate", "tlrLevel", "participant", "start", "end", "continuesNextHour", "totalCutMw")
OF_RESOURCE = ("name", "originalScheduleMwh", "shiftFactor", "levelMw", "cutMw", "instructionId")

_OPTIONAL = ("continuesNextHour", "totalCutMw", "resource", "cutMw", "instructionId")
_CHILDREN = {"": (ROOT,), ROOT: (*HEADING, "resource"), "resource": OF_RESOURCE}


@dataclass
class _Element:
    name: str
    line: int
    text: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)


def read_notice(file: str, content: bytes) -> dict[str, TextTable]:
    """Its tables, by what their feeds are `also_named`. A resource with no instruction id had only a schedule cut."""
    if len(content) > limits.MAX_NOTICE_BYTES:
        raise refusal(file, f"it is over the limit of {limits.MAX_NOTICE_BYTES // 2**20} MiB for a notice")
    handler = _Handler(file)
    handler.parse(content)
    root, *resources = handler.records
    window = {"start_time": root.values["start"], "end_time": root.values["end"]}
    event = {"event_id": root.values["eventId"], "kind": "congestion", "flowgate": root.values["flowgate"]}
    instructions = [
        (
            each.line,
            {"instruction_id": each.values["instructionId"], "location": each.values["name"]}
            | {"kind": "curtailment", "mw": each.values["levelMw"], **window},
        )
        for each in resources
        if "instructionId" in each.values
    ]
    tables = {"notice_levels": instructions, "notice_event": [(root.line, event | window)]}
    return {feed: _as_table(rows) for feed, rows in tables.items() if rows}


def _as_table(rows: list[tuple[int, dict[str, str]]]) -> TextTable:
    header = list(rows[0][1])
    columns = [pa.array([cells[name] for _, cells in rows], pa.string()) for name in header]
    return TextTable(header, columns, np.array([line for line, _ in rows], np.int64), "XML", rows[0][0])


class _Handler(XmlHandler):
    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.open = [_Element("", 1)]
        self.records: list[_Element] = []

    def startElementNS(self, name: tuple[str | None, str], qname: object, attrs: object) -> None:  # noqa: N802
        parent, element = self.open[-1], _Element(name[1], self.parser.getLineNumber())
        if not parent.name and element.name != ROOT:
            cause = f"it begins with <{element.name}>, so it is no curtailment notice"
            advice = 'for other XML, describe the source and name its rows, as in rows = ["Asset/Interval"]'
            raise refusal(self.file, f"{cause}; {advice}", element.line)
        if name[0] != NAMESPACE or element.name not in _CHILDREN.get(parent.name, ()) or element.name in parent.values:
            cause = f"<{element.name}> does not belong here in a curtailment notice, whose namespace is {NAMESPACE}"
            raise refusal(self.file, cause, element.line)
        self.open.append(element)
        if element.name in _CHILDREN:
            self.records.append(element)

    def characters(self, content: str) -> None:
        self.open[-1].text.append(content)

    def endElementNS(self, name: object, qname: object) -> None:  # noqa: N802
        element = self.open.pop()
        if element.name not in _CHILDREN:
            self.open[-1].values[element.name] = "".join(element.text)
        elif missing := [each for each in _CHILDREN[element.name] if each not in (*element.values, *_OPTIONAL)]:
            raise refusal(self.file, f"<{element.name}> lacks <{missing[0]}>", element.line)
