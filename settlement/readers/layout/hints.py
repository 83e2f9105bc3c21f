"""What a file's titles and unread columns say of its unit and its zone, which may contradict how it is read."""

import re
from collections.abc import Collection, Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import refusal
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.headings import squashed
from settlement.readers.values.times import fixed_offset
from settlement.schema.declaration import Feed

OTHER_UNIT = re.compile(r"(?<![a-z])[kg]wh?(?![a-z])", re.IGNORECASE)
CONVERT = "only MW and MWh are read; convert the values"

_UNIT_HEADINGS = ("unit", "units", "uom", "unitofmeasure")
_ZONE_HEADINGS = ("timezone", "tz", "utcoffset", "gmtoffset", "tzoffset", "timezoneoffset")
_CENTRAL = ("ct", "cpt", "central", "us/central")
# After a figure, as in "rated 500 kW" or "exported 14:05 UTC", a unit or a zone speaks of that figure alone.
_FIGURE = re.compile(r"\d\s*[kg]wh?|\d:\d\d(?:\.\d+)?\s*(?:[ap]\.?m\.?)?\s*\(?[a-z]{3}", re.IGNORECASE)
_TITLE_UNIT = re.compile(r"\b(?:kW|KW|(?i:[kg]wh))\b")
_TITLE_ZONE = re.compile(r"\b(?:[CEMP][SD]T|UTC|GMT)\b(?! ?[+-]\d)")


def require_same_unit(file: str, text: TextTable, ignored: Collection[str], feed: Feed) -> None:
    for heading, cells in _columns(text, ignored, _UNIT_HEADINGS):
        for value, line in cells.items():
            if OTHER_UNIT.fullmatch(value):
                raise refusal(file, f"it says {value!r}, but {CONVERT}", line, heading)
    if any("MW" in column.field.unit for column in feed.columns):
        for line, title in text.titles:
            if (unit := _TITLE_UNIT.search(_FIGURE.sub("", title))) and "mw" not in title.lower():
                raise refusal(file, f"the title says {unit[0]}, but {CONVERT}, and correct the title", line)


def require_same_zone(
    file: str, text: TextTable, ignored: Collection[str], zone: ZoneInfo, assumed: Collection[timedelta]
) -> None:
    """`assumed` are the offsets that were given to times with no zone of their own."""
    if not assumed:
        return
    advice = "a zone is read only from a time or its heading; put it there"
    own_names = ("local", zone.key.lower(), *(_CENTRAL if zone.key == "America/Chicago" else ()))
    for heading, cells in _columns(text, ignored, _ZONE_HEADINGS):
        stated = {value: fixed_offset(value) for value in cells if value.lower() not in own_names}
        if stated and set(stated.values()) != set(assumed):
            value = next((each for each, offset in stated.items() if offset not in assumed), next(iter(stated)))
            cause = f'it says {value!r}, but {advice}, or map this column to "ignored" if they are in market time'
            raise refusal(file, cause, cells[value], heading)
    for line, title in text.titles:
        for name in _TITLE_ZONE.findall(_FIGURE.sub("", title)):
            # People write CST for the market's clock all year.
            if not {fixed_offset(name.replace("DT", "ST")), fixed_offset(name.replace("ST", "DT"))} & set(assumed):
                raise refusal(file, f"the title says {name}, but {advice}, or correct the title", line)


def _columns(text: TextTable, ignored: Collection[str], names: Collection[str]) -> Iterator[tuple[str, dict[str, int]]]:
    """Each unread column of those names, with its values and the first line of each."""
    for heading, cells in zip(text.header, text.columns, strict=True):
        if heading.strip() in ignored and squashed(heading) in names and pa.types.is_string(cells.type):
            values = cells.unique()
            lines = text.lines[pc.index_in(values, cells).to_numpy()].tolist()
            yield (
                heading,
                {value.strip(): line for value, line in zip(values.to_pylist(), lines, strict=True) if value.strip()},
            )
