"""A nightly run, through the calls that its DAG makes, without Airflow."""

from datetime import date, datetime, time

from settlement.api import scheduled
from settlement.runs.summary import Summary
from tests.support.market import CHICAGO


class Nights:
    def __init__(self, settle, inbox):
        self.settle, self.inbox = settle, inbox
        inbox.mkdir(exist_ok=True)

    def send(self, name, text):
        (self.inbox / name).parent.mkdir(parents=True, exist_ok=True)
        (self.inbox / name).write_text(text)

    def take(self, today):
        moment = datetime.combine(date.fromisoformat(today), time(3, 30), CHICAGO)
        return scheduled.ingest_inbox(self.inbox, moment, store=self.settle.store)

    def __call__(self, today):
        """Returns the summary."""
        self.take(today)
        store, day = self.settle.store, date.fromisoformat(today)
        since, planned = scheduled.last_event(store=store), scheduled.plan_night(day, store=store)
        for each in planned:
            self.settle("run", each["day"], *(["--stage", each["stage"]] if each["stage"] else []), status=None)
        scheduled.summarise(summary := Summary(), planned, since, day, store=store)
        return summary
