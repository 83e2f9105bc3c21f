"""Recognises the columns whose words say which rows count, and which values are good. Only whole words are known."""

import re
from collections.abc import Collection

from settlement.readers.description import Effect, squashed
from settlement.readers.inference.extra_column import ASIDE, ExtraColumn
from settlement.readers.values.cells import BOOLEANS
from settlement.rules.feeds import Feed

Words = dict[str, Effect]

_SPELLINGS: dict[Effect, str] = {
    "good": """g good ok okay pass passed valid a actual actualread normal verified validated final raw measured current
        latest goodnonspecific noerror noerrors approved accepted confirmed active billed complete corrected revised""",
    "estimated": "e est estimate estimated estimatedread substitute substituted edited interpolated manual preliminary",
    "bad": """bad invalid suspect questionable uncertain error fail failed failure timeout iotimeout missing nodata
        stale void voided canceled cancelled rejected denied deleted withdrawn notgood notvalid outofservice outofrange
        scanoff notconnect notconnected noread noreading commfail commfailure commerror calcfailed missingdata
        datamissing readerror dataunavailable datanotavailable failedvalidation notrenewed""",
    "skip": "superseded obsolete replaced",
}
_GRADES = {word: effect for effect, words in _SPELLINGS.items() for word in words.split()}
_OF_THE_ROW = r"(is|row|record|version|data|value|price|read(ing)?|meter|quality|flag|ind(icator)?)*"
# What a flag under each heading means when it is set, and when it is not.
_FLAGS: dict[str, tuple[Effect, Effect]] = {
    "bad|invalid|questionable|suspect|error|missing|stale": ("bad", "good"),
    "good|valid|validity|ok": ("good", "bad"),
    "estimated?|substituted": ("estimated", "good"),
    "validated|verified|qf": ("good", "good"),
    "current|latest|mostrecent|active|effective|inforce": ("good", "skip"),
    "superseded|obsolete|replaced|outdated": ("skip", "good"),
}
_STATUS_HEADING = r"status|quality|valid|^(qual|qc|qf|flags?)$|(data|read(ing)?|value|meter|comm)(flag|state)"
_COMPONENTS = {"mcc", "mlc", "mec", "mce", "mcl", "congestion", "loss", "losses", "energy"}
_WHOLE_PRICES = {"lmp", "lip", "mcp", "total", "final", "settlement", ""}
_TIMINGS = {
    "day_ahead": {"da", "dam", "damkt", "dayahead", "dalmp"},
    "real_time": {"rt", "rtm", "rtbm", "realtime", "rtlmp"},
}


def price_words(column: ExtraColumn, feed: Feed) -> Words | None:
    """Skips the rows that hold a price's component, or the other market's price."""
    if not feed.timing:
        return None
    own = _TIMINGS[feed.timing] | _WHOLE_PRICES
    other = _COMPONENTS.union(*_TIMINGS.values()) - own
    kinds = {value: re.sub("marginal|price|component|hourly|market", "", squashed(value)) for value in column.values}
    # If Energy is the only value, it names the product, not the component.
    is_told = column.all_are(lambda value: kinds[value] in own | other) and {*kinds.values()} - {"energy", "final"}
    if not is_told and not column.is_named(r"^(price|lmp)(type|component)|^component$"):
        return None
    unwanted = [value for value, kind in kinds.items() if kind not in own]
    if unwanted and (unwanted == column.values or any(kinds[value] not in other for value in unwanted)):
        raise column.refusal(unwanted[-1], f"which is not the price that {feed.name} holds")
    return {value: "skip" if value in unwanted else "good" for value in kinds}


def status_words(column: ExtraColumn, given: Words, no_value: Collection[object]) -> Words | None:
    """`given` are the words that the settings have for this column. Raises for one that nothing explains."""
    flags = {value: (BOOLEANS | {"x": True}).get(value.lower()) for value in column.values}
    for heading, (if_set, if_not) in _FLAGS.items():
        if flags and None not in flags.values() and column.is_named(rf"^{_OF_THE_ROW}({heading}){_OF_THE_ROW}\??$"):
            return {value: given.get(value) or (if_set if is_set else if_not) for value, is_set in flags.items()}
    is_aside = column.is_named(ASIDE)
    is_status = not is_aside and column.is_named(_STATUS_HEADING) and not column.is_named("date|time|from$|to$|until$")
    known: Words = {squashed(str(each)): "bad" for each in no_value if is_status and re.search("[A-Za-z]", str(each))}
    known |= {squashed(word): effect for word, effect in given.items()}
    grades = {value: known.get(squashed(value)) or grade_of(value, column.values) for value in column.values}
    if is_aside and not given and not {"good", "bad"} & {value.lower() for value in grades}:
        return None
    if not (given or is_status or column.all_are(grades.get)):
        return None
    for value in (value for value, grade in grades.items() if not grade):
        raise column.refusal(value, "which is not known to mean good or bad", '"good", "estimated", "bad" or "skip"')
    return {value: grade for value, grade in grades.items() if grade}


def grade_of(value: str, others: Collection[str]) -> Effect | None:
    """A low number or B is bad only among OPC's codes, where 192 and up is good, or beside G."""
    word = re.sub(r"[\W_]+", "", value.lower())
    if re.fullmatch(r"(good)?(19[2-9]|2[01]\d)", word):
        return "good"
    if word.isdecimal() and int(word) < 192 and {"192", "216"} & {*others}:
        return "bad"
    # Historians follow Bad and Uncertain with the cause.
    if re.match(r"(Bad|Uncertain)[A-Z]|(?i:(bad|uncertain)[^a-z])", value) or (word == "b" and "G" in others):
        return "bad"
    return _GRADES.get(word)
