"""The one way that tests describe a day: a quiet market, changed in a few rows.

Times are written as hours and minutes elapsed since midnight, so "-01:00" is the day before and "25:00" exists.
A span such as "00:00 to 00:30" holds the intervals or hours that end in it.
"""

import csv
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from settlement.rules.calendar import OperatingDay
from settlement.rules.files import BUILT_IN

CHICAGO = ZoneInfo("America/Chicago")
FIRST_HOUR = "00:00 to 01:00"
ALL_DAY = "all day"
SPEC_CURVE = ((50, 20), (100, 30), (150, 60))


class Market:
    """Starts with node N at $40 and load L, which takes the 100 MWh that it scheduled."""

    def __init__(self, day="2013-06-12", price=40):
        self.day = OperatingDay(date.fromisoformat(day), CHICAGO)
        self.rows = defaultdict(dict)
        self.set("prices", "N", ALL_DAY, price=price)
        self.load("L", 100)

    def at(self, elapsed):
        hours, minutes = map(float, elapsed.lstrip("-").split(":"))
        offset = timedelta(hours=hours, minutes=minutes)
        return self.day.start + (-offset if elapsed.startswith("-") else offset)

    def bounds(self, span):
        return (self.day.start, self.day.end) if span == ALL_DAY else tuple(map(self.at, span.split(" to ")))

    def add(self, feed, **row):
        """Adds a row, or changes the given cells of the row with its key."""
        declared = BUILT_IN.feeds[feed]
        key = tuple(row.get(name) for name in (*declared.key, *(["mw"] if declared.is_curve else [])))
        self.rows[feed].setdefault(key, {}).update(row)
        return self

    def set(self, feed, subject, span=FIRST_HOUR, **cells):
        declared = BUILT_IN.feeds[feed]
        start, end = self.bounds(span)
        step = declared.step
        for number in range(1, (end - start) // step + 1):
            self.add(feed, **{declared.key[0]: subject, declared.period_column: start + number * step}, **cells)
        return self

    def drop(self, feed, subject, span=FIRST_HOUR):
        declared = BUILT_IN.feeds[feed]
        start, end = self.bounds(span)
        self.rows[feed] = {
            key: row
            for key, row in self.rows[feed].items()
            if not (row[declared.key[0]] == subject and start < row[declared.period_column] <= end)
        }
        return self

    def register(self, location, kind, **cells):
        defaults = {"participant": f"{location}_OWNER", "price_node": "N", "zone": "Z"}
        return self.add("locations", location=location, kind=kind, **defaults | cells)

    def load(self, location, mwh, **registration):
        self.register(location, "load", **registration)
        return self.set("schedules", location, ALL_DAY, mwh=mwh).set("meter", location, ALL_DAY, mwh=mwh)

    def resource(self, location="G", mw=100, max_mw=200, status="available", **registration):
        """A resource that is scheduled, dispatched and measured at `mw` all day."""
        self.register(location, "resource", **registration)
        self.set("resource_plans", location, ALL_DAY, status=status, max_mw=max_mw)
        self.set("schedules", location, ALL_DAY, mwh=mw).set("meter", location, ALL_DAY, mwh=mw)
        return self.set("dispatch", location, ALL_DAY, mw=mw).set("telemetry", location, ALL_DAY, mw=mw)

    def offer(self, location="G", points=SPEC_CURVE, span=ALL_DAY, **cells):
        for mw, price in points:
            self.set("offers", location, span, mw=mw, price=price, **cells)
        return self

    def window(self, feed, kind, span, **cells):
        start, end = self.bounds(span)
        identity = {BUILT_IN.feeds[feed].key[0]: f"{self.day.date}-{len(self.rows[feed]) + 1:02}"}
        return self.add(feed, kind=kind, start_time=start, end_time=end, **identity | cells)

    def instruct(self, kind, span=FIRST_HOUR, location="G", **cells):
        return self.window("instructions", kind, span, location=location, **cells)

    def event(self, kind, span=FIRST_HOUR):
        return self.window("system_events", kind, span)

    def commit(self, kind, span=FIRST_HOUR, location="G", **cells):
        return self.window("commitments", kind, span, location=location, **cells)

    def award(self, location, mw, span=ALL_DAY, **cells):
        return self.set("day_ahead", location, span, mw=mw, **cells)

    def run_at(self, mw, span=FIRST_HOUR, location="G"):
        """The resource is dispatched to `mw`, and is seen and metered there."""
        for feed in ("dispatch", "telemetry", "interval_meter"):
            self.set(feed, location, span, mw=mw)
        return self

    def reserve(self, product, day_ahead, real_time, prices, **cells):
        """G's reserve in the first hour, with the day-ahead and the real-time price."""
        for feed, mw, price, more in (
            ("day_ahead_reserve", day_ahead, prices[0], {}),
            ("reserve", real_time, prices[1], cells),
        ):
            if mw is not None:
                self.set(f"{feed}s", "G", product=product, mw=mw, **more)
            if price is not None:
                self.set(f"{feed}_prices", "Z", product=product, price=price)
        return self

    def adjust(self, location, amount, hour=1, **cells):
        number = f"{self.day.date}-A{len(self.rows['adjustments'])}"
        when = self.at(f"{hour}:00")
        return self.add(
            "adjustments", adjustment_id=number, location=location, hour_end=when, amount=amount, reason="x", **cells
        )

    def write(self, folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for feed, rows in self.rows.items():
            if rows:
                write_csv(Path(folder, f"{feed}.csv"), list(rows.values()))
        return Path(folder)


def marketplace(day="2014-06-12", price=40, day_ahead_price=30):
    """L bought its 100 MW day-ahead, so it has no real-time energy and no volume."""
    return Market(day, price).set("day_ahead_prices", "N", ALL_DAY, price=day_ahead_price).award("L", 100)


def overrun(day="2013-06-12"):
    """G runs 10 MW above its band in the first hour. It pays 40.00, which the uplift returns 10 to G and 30 to L."""
    return Market(day).load("L", 300).resource().set("telemetry", "G", mw=130)


def meter_of_l(mwh, day="2013-06-12"):
    return f"location,hour_end,mwh\nL,{day} 01:00,{mwh}\n"


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


# The demo settles no month, so tests/commands/test_months.py covers these.
MONTHLY_FEEDS = {"revenue_requirements", "interconnections", "transmission_rates", "reservations"}
MONTHLY_CHARGES = {"network_service", "firm_point_to_point", "non_firm_point_to_point", "transmission_revenue"}
