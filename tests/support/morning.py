"""Reads what needs a person in all three places, and takes the actions that it offers."""

import re
import shlex

from settlement.in_airflow.summary import summarise
from tests.support.console import Console, text_of
from tests.support.nights import of_kind


class Morning:
    def __init__(self, settle):
        self.settle, self.console = settle, Console(settle)

    def needs(self, kind):
        """What the home page says of each need of a kind, which `status` and the nightly summary must say too."""
        found = [each for each in self.console.page("/").find_class("need") if text_of(each[0][0]) == kind]
        summary = summarise([], "job", store=self.settle.store)
        status = self.settle("status").err
        assert len(of_kind(kind, summary)) == len(found)
        assert (f"{kind.capitalize()}:" in status) == bool(found)
        for need in found:
            assert text_of(need[1][0]) in status and text_of(need[1][0]) in [each.headline for each in summary]
            assert all(each.text in status for each in need.iter("pre"))
        return found

    def run(self, need, *starts, status=0, **filled):
        """Takes the actions of an item whose commands start so: by their forms, or in the shell if they have none."""
        for start in starts:
            command = next(each for each in need.iter("pre") if re.match(f"settle {start}", each.text))
            *words, option, store = shlex.split(command.text)[1:]
            assert (option, store) == ("--store", str(self.settle.store))
            if (form := command.xpath("../../a[starts-with(@href, '/act/')]/@href")) and status != 2:
                self._act(form[0], [filled[word] for word in words if word in ("FILE", "FILES")], status, filled)
            else:
                self.settle(*(({"TEXT": "Checked"} | filled).get(word, word) for word in words), status=status)

    def _act(self, address, paths, status, filled):
        paths = [file for path in paths for file in (path.iterdir() if path.is_dir() else [path])]
        files = [("paths", (path.name, path.read_bytes())) for path in paths] or None
        fields = {"participant": filled["PARTICIPANT"]} if "PARTICIPANT" in filled else {}
        _, done = Console(self.settle).act(address, files, **fields)
        assert (": not done" in done) == bool(status), done
