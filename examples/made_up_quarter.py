"""Writes the input files of a made-up quarter, for a study: `python examples/made_up_quarter.py FOLDER [DAYS]`.

The demo's three days of June 2013 repeat up to 30 June, with new random noise each time.
"""

import re
import sys
from datetime import date, timedelta
from pathlib import Path

from settlement.spp.sample_market.eis_days import DAYS, eis_files

LAST_DAY = date(2013, 6, 30)
STANDING = ("locations.csv", "loss_factors.csv")


def moved(text: str, days: int) -> str:
    """Every date is so many days later, and every id is new."""
    text = re.sub(r"2013-06-\d\d", lambda found: str(date.fromisoformat(found[0]) + timedelta(days)), text)
    return re.sub(r"\b(LOG|TLR|ADJ|TAG)-", rf"\1-{days + 100}-", text)


def write(folder: Path, days: int = 90) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for earlier in range(0, days, len(DAYS)):
        shift = (LAST_DAY - DAYS[-1]).days - earlier
        first, corrected = eis_files(seed=earlier)
        for name, content in (first | corrected).items():
            if name in STANDING:
                (folder / name).write_bytes(content)
            else:
                dated = moved(name, shift) if "2013" in name else name.replace(".csv", f"_{earlier}.csv")
                (folder / dated).write_text(moved(content.decode(), shift), encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]), *map(int, sys.argv[2:]))
