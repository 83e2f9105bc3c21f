"""A nightly run, through the calls that its DAG makes, without Airflow."""

import os
from datetime import date, datetime, time
from unittest import mock
from uuid import uuid4

from settlement.in_airflow import scheduled
from settlement.in_airflow.summary import summarise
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
        """Returns the notices of the summary."""
        store, day, job = self.settle.store, date.fromisoformat(today), str(uuid4())
        with mock.patch.dict(os.environ, SETTLEMENT_JOB=job):
            self.take(today)
            for each in (planned := scheduled.plan_night(day, store=store)):
                self.settle("run", each["day"], *(["--stage", each["stage"]] if each["stage"] else []), status=None)
        return summarise([date.fromisoformat(each["day"]) for each in planned], job, day, store=store)


def of_kind(kind, notices):
    return [each for each in notices if each.kind == kind]


def is_loud(notices):
    return any(each.is_alarm for each in notices)


def left_in_inbox(notices):
    """Each file that was refused or could not be moved, with True, and each that is unfinished, with False."""
    return {each.subject: each.is_alarm for each in of_kind("inbox", notices)}
