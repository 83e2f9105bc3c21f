"""Where sql/, expectations/ and dags/ are: inside an installed wheel, or at the top of a checkout."""

from pathlib import Path

__version__ = "0.1.0"
VERSION = __version__

_PACKAGE = Path(__file__).resolve().parents[1]
BUILT_IN_RULES = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

SQL = BUILT_IN_RULES / "sql"
DAGS = BUILT_IN_RULES / "dags"
