"""Where sql/ and expectations/ are: inside an installed wheel, or at the top of a checkout."""

from functools import cache
from pathlib import Path

VERSION = "0.1.0"

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

SQL = _ROOT / "sql"
EXPECTATIONS = _ROOT / "expectations"


@cache
def every_charge_type() -> frozenset[str]:
    return frozenset(path.stem for kind in ("charges", "allocations") for path in SQL.glob(f"*/{kind}/*.sql"))
