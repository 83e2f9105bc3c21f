"""A market whose load differs a little from day to day, so that its days can be witnesses."""

from datetime import date
from decimal import Decimal

from settlement.rules.calendar import DAY, HOUR
from tests.support.market import Market

LAST_DAY = "2013-06-14"


def city_mwh(day, hour):
    return Decimal(50 + hour + day.day % 5)


def ordinary_day(day, unit_mw=100):
    """Beside L, CITY takes 2 MWh more than it scheduled in every hour, and UNIT keeps to its schedule."""
    market = Market(str(day)).resource("UNIT", unit_mw).register("CITY", "load")
    for hour, end in enumerate(market.day.hour_ends, 1):
        market.add("meter", location="CITY", hour_end=end, mwh=city_mwh(market.day.date, hour))
        market.add("schedules", location="CITY", hour_end=end, mwh=city_mwh(market.day.date, hour) - 2)
    return market


def with_recent_days(day, **options):
    """The day, with the meters, schedules and prices of the four before it."""
    market = ordinary_day(day, **options)
    for back in range(1, 5):
        earlier = ordinary_day(date.fromisoformat(day) - back * DAY, **options)
        for feed in ("meter", "schedules", "prices"):
            market.rows[feed] |= earlier.rows[feed]
    return market


def hourly(market, feed, location, days_back=0):
    ends = market.day.shifted(-days_back).hour_ends
    return [row["mwh"] for row in market.rows[feed].values() if row["location"] == location and row["hour_end"] in ends]


def plant(market, name, values, feeds=("meter",)):
    """A load with CITY's earlier days, and these values on the day."""
    market.register(name, "load")
    for feed in feeds:
        for row in [each for each in market.rows[feed].values() if each["location"] == "CITY"]:
            market.add(feed, **row | {"location": name})
        for hour, value in enumerate(values, 1):
            market.add(feed, location=name, hour_end=market.day.start + hour * HOUR, mwh=value)
