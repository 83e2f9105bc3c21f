"""Reads an XML curtailment notice (see curtailment-notice.xsd) as instructions and a congestion event."""

import io
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.handler import feature_namespaces

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from settlement.errors import refusal
from settlement.readers import limits
from settlement.readers.formats.table import TextTable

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
    parser = DefusedExpatParser(forbid_dtd=True)
    parser.setFeature(feature_namespaces, True)
    handler = _Handler(file, parser)
    parser.setContentHandler(handler)
    try:
        parser.parse(io.BytesIO(content))
    except DefusedXmlException:
        raise refusal(
            file, "a notice may not have a DTD or entities; remove the DOCTYPE", parser.getLineNumber()
        ) from None
    except SAXParseException as error:
        raise refusal(file, f"it is not well-formed XML ({error.getMessage()})", error.getLineNumber()) from None
    except (LookupError, ValueError) as error:
        raise refusal(file, f"its encoding cannot be read ({error}); save it as UTF-8", 1) from None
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


class _Handler(ContentHandler):
    def __init__(self, file: str, parser: DefusedExpatParser) -> None:
        super().__init__()
        self.file, self.parser = file, parser
        self.open = [_Element("", 1)]
        self.records: list[_Element] = []

    def startElementNS(self, name: tuple[str | None, str], qname: object, attrs: object) -> None:  # noqa: N802
        parent, element = self.open[-1], _Element(name[1], self.parser.getLineNumber())
        if not parent.name and element.name != ROOT:
            cause = f"XML is read only for curtailment notices, and this begins with <{element.name}>"
            raise refusal(self.file, f"{cause}; give other data as CSV or xlsx", element.line)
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
