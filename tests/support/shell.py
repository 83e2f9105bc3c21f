"""Runs `settle` commands in this process, as a user would type them."""

import csv
import io
import shutil
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from settlement.cli import main

# For a run of values that are extreme on purpose.
CONFIRMED = ("--accept", "suspect_value", "--reason", "Made up")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


class Shell:
    def __init__(self, store):
        self.store = Path(store)

    def __call__(self, *words, status=0):
        out, err, code = io.StringIO(), io.StringIO(), None
        with redirect_stdout(out), redirect_stderr(err):
            try:
                main([*map(str, words), "--store", str(self.store)])
            except SystemExit as exit:
                code = exit.code
        assert status is None or code == status, f"exit {code}\n{out.getvalue()}\n{err.getvalue()}"
        return Finished(code, out.getvalue(), err.getvalue())

    def configure(self, text):
        self("init")
        with (self.store / "settlement.toml").open("a", encoding="utf-8") as settings:
            settings.write(text)

    def add_rules(self, files):
        for name, text in files.items():
            (self.store / "rules" / name).parent.mkdir(parents=True, exist_ok=True)
            (self.store / "rules" / name).write_text(text, encoding="utf-8")

    def copy_to(self, folder):
        return Shell(shutil.copytree(self.store, folder))

    def table(self, *words, status=0):
        return self(*words, "--format", "csv", status=status).rows

    def sql(self, query):
        return [tuple(row.values()) for row in self.table("sql", query)]

    def states(self):
        return {row["operating_day"]: row["state"] for row in self.table("status")}


def contents(folder):
    """Every name under a folder, with each file's bytes."""
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in sorted(Path(folder).rglob("*"))}
