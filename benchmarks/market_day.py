"""Writes the CSV files of a made-up day of SPP's size. The same arguments give the same files."""

from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from settlement.common.database import connect, literal
from settlement.rules.calendar import OperatingDay
from settlement.rules.files import BUILT_IN
from settlement.rules.parameters import tariff_on

EIS_DAY = date(2013, 6, 12)
MARKETPLACE_DAY = date(2014, 6, 12)
RECENT_DAY = date(2025, 6, 12)

_BASE = """
    create macro chance(a, b, salt) as (hash(a, b, salt) % 1000000) / 1000000.0;
    create macro stamp(seconds) as strftime(to_timestamp({midnight} + seconds::bigint), '%Y-%m-%dT%H:%M:%S%z:00');
    create table intervals as
    select i, (i + 11) // 12 as h, stamp(i * 300) as interval_end from range(1, {hours} * 12 + 1) as t (i);
    create table hours as select h, stamp(h * 3600) as hour_end from range(1, {hours} + 1) as t (h);
    create table resources as
    select n, 'GEN_' || n as location, 40 + (hash(n) % 560)::integer as max_mw, n % 7 = 0 as is_wind
    from range({resources}) as t (n);
    create table loads as select n, 'LOAD_' || n as location, 200 + (hash(n, 1) % 900)::integer as peak_mw
    from range({loads}) as t (n);
    create table output as
    select n, location, i, h, interval_end, max_mw * (0.6 + 0.2 * sin(i / 46 + n)) as target,
        target + 8 * (chance(n, i, 1) - 0.5) + if(chance(n, h, 2) < 0.04, 0.3 * max_mw, 0) as mw
    from resources cross join intervals;
"""

_FEEDS = {
    "locations": """
        select location, 'MP_' || n % 100 as participant, 'resource' as kind, 'NODE_' || n as price_node,
            'Z' || n % 5 as zone, if(is_wind, 'intermittent', 'generator') as resource_type
        from resources
        union all
        select location, 'MP_' || n % 100, 'load', 'LOAD_NODE_' || n, 'Z' || n % 5, null from loads""",
    "resource_plans": """
        select location, hour_end, if(is_wind, 'self_dispatched', 'available') as status, max_mw,
            max_mw // 5 as min_mw, if(n % 10 = 1, 10, 0) as reg_up_mw, if(n % 10 = 1, 10, 0) as reg_down_mw
        from resources cross join hours""",
    "telemetry": """
        select location, interval_end, mw::decimal(11, 3) as mw,
            if(chance(n, i, 3) < 0.001, 'bad', 'good') as quality
        from output""",
    "dispatch": "select location, interval_end, target::decimal(11, 1) as mw from output",
    "meter": """
        select location, hour_end, avg(mw)::decimal(11, 3) as mwh from output join hours using (h) group by all
        union all
        select location, hour_end, (peak_mw * (0.9 + 0.1 * chance(n, h, 4)))::decimal(11, 3)
        from loads cross join hours""",
    "schedules": """
        select location, hour_end, avg(target)::integer as mwh from output join hours using (h) group by all
        union all
        select location, hour_end, (peak_mw * 0.95)::integer from loads cross join hours""",
    "prices": """
        select node, interval_end, (30 + 12 * sin(i / 46) + 10 * chance(node, i, 5))::decimal(11, 4) as price
        from (select 'NODE_' || n as node from resources union all select 'LOAD_NODE_' || n from loads)
        cross join intervals
        where not (hash(node) % 100 = 0 and i between 100 and 110)""",
    "load_weights": """
        select location, interval_end, 'NODE_' || (n * 3 + k) as node,
            (peak_mw * chance(n, i, k))::decimal(11, 3) as mw
        from loads cross join intervals cross join range(3) as t (k)
        where n % 3 = 0""",
    "offers": """
        select location, hour_end, max_mw * k // 4 as mw, 15 + n % 20 + 8 * k as price
        from resources cross join hours cross join range(1, 5) as t (k)""",
    "instructions": """
        select '{day}-' || n as instruction_id, location, if(is_wind, 'curtailment', 'oome') as kind,
            stamp(13 * 3600) as start_time, stamp(16 * 3600) as end_time, if(is_wind, 20, max_mw) as mw
        from resources where n % 20 = 0""",
    "system_events": """
        select '{day}' as event_id, 'congestion' as kind, stamp(13 * 3600) as start_time,
            stamp(16 * 3600) as end_time""",
}

_PRODUCTS = "(values ('regulation_up'), ('regulation_down'), ('spinning'), ('supplemental')) as t (product)"
_MARKETPLACE_FEEDS = {
    "day_ahead": """
        select location, hour_end, avg(target)::integer as mw from output join hours using (h)
        where n % 20 <> 3 group by all
        union all
        select location, hour_end, (peak_mw * 0.95)::integer from loads cross join hours""",
    "day_ahead_prices": """
        select node, hour_end, (33 + 12 * sin(h / 4) + 4 * chance(node, h, 6))::decimal(11, 4) as price
        from (select 'NODE_' || n as node from resources union all select 'LOAD_NODE_' || n from loads)
        cross join hours""",
    "interval_meter": "select location, interval_end, (mw * 0.998)::decimal(11, 3) as mw from output where n % 2 = 0",
    "day_ahead_reserves": f"""
        select location, hour_end, product, 10 as mw from resources cross join hours cross join {_PRODUCTS}
        where (n + length(product)) % 20 = 1""",
    "reserves": f"""
        select location, interval_end, product, (14 * chance(n, i, 7))::decimal(11, 1) as mw, 3 as offer_price
        from resources cross join intervals cross join {_PRODUCTS}
        where (n + length(product)) % 20 = 1""",
    "day_ahead_reserve_prices": f"""
        select 'Z' || z as zone, hour_end, product, 8 + z as price
        from range(5) as zones (z) cross join hours cross join {_PRODUCTS}""",
    "reserve_prices": f"""
        select 'Z' || z as zone, interval_end, product, (5 + 9 * chance(z, i, 8))::decimal(11, 4) as price
        from range(5) as zones (z) cross join intervals cross join {_PRODUCTS}""",
    "commitments": """
        select '{day}-' || n as commitment_id, location, if(n % 20 = 3, 'ruc', 'day_ahead') as kind,
            stamp(if(n % 20 = 3, 12, 0) * 3600) as start_time, stamp(if(n % 20 = 3, 20, 24) * 3600) as end_time,
            max_mw // 5 as min_mw, 9000 as start_up_offer, 1500 as no_load_offer, 4 as min_run_hours
        from resources where not is_wind""",
}
# Both components follow from the price less an energy price that all nodes share.
_COMPONENTS = "((price - 36) * 0.25)::decimal(11, 4) as loss, price - 36 - loss as congestion"
_RECENT_FEEDS = {
    "locations": f"""
        select * replace (if(location ~ 'GEN_.*99', 'storage', resource_type) as resource_type)
        from ({_FEEDS["locations"]})
        union all by name
        select 'VIRTUAL_' || n as location, 'MP_' || n as participant, 'virtual' as kind, 'NODE_' || n as price_node
        from range(50) as t (n)
        union all by name
        select 'SPP' as location, 'SPP' as participant, 'virtual' as kind, 'NODE_0' as price_node,
            true as operator_account""",
    "day_ahead": f"""
        {_MARKETPLACE_FEEDS["day_ahead"]} union all
        select 'VIRTUAL_' || n, hour_end, (80 * chance(n, h, 11) - 40)::integer from range(50) as t (n), hours""",
    "prices": f"select *, {_COMPONENTS} from ({_FEEDS['prices']})",
    "day_ahead_prices": f"select *, {_COMPONENTS} from ({_MARKETPLACE_FEEDS['day_ahead_prices']})",
    "reserve_prices": f"select *, 7 as mileage_price from ({_MARKETPLACE_FEEDS['reserve_prices']})",
    "mileage": f"""
        select location, interval_end, product, (mw * 0.3)::decimal(11, 3) as mw
        from ({_MARKETPLACE_FEEDS["reserves"]}) where product like 'regulation%'""",
    "mileage_factors": """
        select unnest(['regulation_up', 'regulation_down']) as product, 0.2 as factor,
            date '{day}' as effective_from""",
    "auction_awards": """
        select n || '-' || k as award_id, location, ['bought', 'sold', 'revenue_right'][k % 3 + 1] as kind,
            1 + hash(k, n) % 50 as mw, 900 as price, date '{day}' - 11 as first_day, date '{day}' + 18 as last_day
        from resources cross join range(5) as t (k)""",
    "fee_rates": """
        select basis as fee, date '{day}' as effective_from, basis, 0.06 as rate
        from (values ('energy'), ('virtual'), ('rights')) as t (basis)""",
    "congestion_rights": """
        select '{day}-' || n || '-' || k as right_id, location, 'NODE_' || n as source,
            'NODE_' || hash(n, k) % (select count(*) from resources) as sink, 1 + hash(k, n) % 50 as mw,
            stamp(0) as start_time, stamp(24 * 3600) as end_time, ['all', 'on_peak', 'off_peak'][k % 3 + 1] as hours
        from resources cross join range(5) as t (k)""",
}
_RESPONSE_FEEDS = {
    "locations": """
        select location, 'MP_' || n as participant, 'resource' as kind, 'NODE_' || n as price_node, 'Z0' as zone,
            'demand_response' as resource_type
        from responders""",
    "resource_plans": """
        select location, hour_end, 'available' as status, 20 as max_mw, 0 as min_mw from responders cross join hours""",
    "dispatch": "select location, interval_end, if(h = 17, 10, 0) as mw from responders cross join intervals",
    "offers": "select location, hour_end, 20 as mw, 90 as price from responders cross join hours",
    "commitments": """
        select '{day}-DR-' || n as commitment_id, location, 'ruc' as kind, stamp(16 * 3600) as start_time,
            stamp(17 * 3600) as end_time, 0 as min_mw, 100 as start_up_offer, 0 as no_load_offer, 1 as min_run_hours
        from responders""",
    "baselines": "select location, hour_end, 30 as mwh from responders cross join hours",
    "response_load": """
        select location, interval_end, (if(h = 17, 19, 29) + 2 * chance(n, i, 10))::decimal(11, 3) as mw
        from responders cross join intervals""",
}


def write_day(folder: Path, day: date = EIS_DAY, resources: int = 1000, loads: int = 300, responders: int = 0) -> int:
    """Returns the number of rows written. `responders` are demand response resources, for a Marketplace day."""
    operating_day = OperatingDay(day, ZoneInfo("America/Chicago"))
    sizes = {"hours": len(operating_day.hour_ends), "resources": resources, "loads": loads}
    folder.mkdir(parents=True, exist_ok=True)
    rows = 0
    with connect(operating_day.zone.key) as connection:
        connection.execute(_BASE.format(midnight=int(operating_day.start.timestamp()), **sizes))
        feeds = _FEEDS | (_MARKETPLACE_FEEDS if tariff_on(day, {}, BUILT_IN.parameters).market == "marketplace" else {})
        feeds |= _RECENT_FEEDS if day == RECENT_DAY else {}
        if responders:
            connection.execute(
                f"create table responders as select n, 'DR_' || n as location from range({responders}) t (n)"
            )
            for feed, query in _RESPONSE_FEEDS.items():
                feeds[feed] = f"from ({feeds[feed]}) union all by name {query}" if feed in feeds else query
        for feed, query in feeds.items():
            copy = f"copy (from ({query.format(day=day)}) order by 2, 1) to {literal(folder / f'{feed}.csv')}"
            rows += connection.execute(copy).fetchall()[0][0]
    return rows
