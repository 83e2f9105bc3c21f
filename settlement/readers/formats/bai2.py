"""Reads a bank's statement in the BAI2 format, with a row for each transaction."""

import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
from bai2.bai2 import parse_from_lines
from bai2.constants import TypeCode, TypeCodeLevel, TypeCodes, TypeCodeTransaction
from bai2.exceptions import IntegrityException, NotSupportedYetException, ParsingException

from settlement.common.errors import refusal
from settlement.readers.formats.table import TextTable

_HEADER = ["BAI2 Type", "Account", "As-of Date", "Currency", "Direction", "Amount", "References", "Text"]
_FAULTS = (IntegrityException, NotSupportedYetException, ParsingException, ValueError, LookupError, TypeError)


# The format leaves these codes to each bank, and fixes only their direction. The library refuses a code that it lacks.
for _code in range(920, 1000):
    _direction = TypeCodeTransaction.credit if _code < 960 else TypeCodeTransaction.debit
    TypeCodes.setdefault(str(_code), TypeCode(str(_code), _direction, TypeCodeLevel.detail, "The bank's own"))


def read_bai2(file: str, content: bytes) -> TextTable:
    """The library checks the control totals and the counts of records."""
    numbered = [(line, text.strip()) for line, text in enumerate(content.decode().split("\n"), 1) if text.strip()]
    for line, _ in [each for each in numbered if re.match("01,", each[1])][1:2]:
        raise refusal(file, "a second BAI2 file begins here; give the files that were joined separately", line)
    last_line, last = [each for each in numbered if not each[1].startswith("88,")][-1]
    if not last.startswith("99,"):  # Without that record, the library would read the last one again for ever.
        raise refusal(file, "it does not end with its trailer, the record 99, so it may be cut short", last_line)
    try:
        statement = parse_from_lines(text for _, text in numbered)
    except _FAULTS as error:
        raise refusal(file, f"it begins as a BAI2 statement, but cannot be read as one ({error})") from None
    lines, rows, row_lines = iter(line for line, text in numbered if text.startswith("16,")), [], []
    for group in statement.children:
        status, report = group.header.group_status, group.header.as_of_date_modifier
        # The next day's statement repeats a report of the same day, and often in other words.
        for kind in (x.name for x in (status, report) if x and not x.name.endswith(("update", "previous_day"))):
            raise refusal(file, f"it is marked {kind.replace('_', ' ')}; only statements of a previous day are read")
        for account, each in ((held, each) for held in group.children for each in held.children):
            line, direction = next(lines), each.type_code.transaction
            references = filter(None, (each.bank_reference, each.customer_reference, each.text))
            if each.amount:  # A record with none is only information.
                row_lines.append(line)
                rows.append(
                    (
                        *(each.type_code.code, account.header.customer_account_number, group.header.as_of_date),
                        *(account.header.currency or group.header.currency, direction and direction.value),
                        *(Decimal(each.amount).scaleb(-2), " ".join(references), each.text),
                    )
                )
    for line in lines:
        raise refusal(file, "this transaction stands after the end of the statement", line)
    columns = [pa.array([str(row[at] or "") for row in rows], pa.string()) for at in range(len(_HEADER))]
    return TextTable(_HEADER, columns, np.array(row_lines, np.int64), "BAI2")
