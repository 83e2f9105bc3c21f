"""The benchmark's EIS day as an analyst would settle it: vectorised pandas in floats, with no log, checks or gates.

It has the rules that the day exercises, and rounds where they do. It is a yardstick, and no part of the product.
"""

from pathlib import Path

import numpy as np
import pandas as pd

INTERVAL, HOUR = ["location", "interval_end"], ["location", "hour_end"]


def settle_in_floats(inputs: Path, out: Path) -> None:
    feeds = {path.stem: pd.read_csv(path, engine="pyarrow") for path in inputs.iterdir()}
    ends = pd.DataFrame({"interval_end": feeds["prices"].interval_end.drop_duplicates().sort_values()})
    ends["hour_end"] = ends.interval_end.dt.ceil("h")

    hours = _hourly_prices(feeds, ends).merge(feeds["locations"], on="location")
    hours = hours.merge(feeds["meter"].rename(columns={"mwh": "actual"}), on=HOUR)
    hours = hours.merge(feeds["schedules"].groupby(HOUR).mwh.sum().rename("scheduled").reset_index(), on=HOUR)
    sign = np.where(hours.kind == "resource", -1, 1)
    hours["imbalance_energy"] = (sign * (hours.actual - hours.scheduled) * hours.lip).round(2)

    readings = feeds["telemetry"].query("quality == 'good'").merge(ends, on="interval_end")
    instructed = _covering(feeds["instructions"].rename(columns={"mw": "directed"}), ends)
    hours = hours.join(_deviation_mw(feeds, readings, instructed, ends), on=HOUR)
    charged_mw = 0.1 * hours.deviation.clip(upper=25) + 0.25 * (hours.deviation - 25).clip(lower=0)
    hours["uninstructed_deviation"] = (charged_mw * hours.lip.abs()).round(2).fillna(0)
    hours = hours.join(_oome_credits(feeds["offers"], hours, readings, instructed), on=HOUR).fillna({"oome_credit": 0})

    direct = ["imbalance_energy", "uninstructed_deviation", "oome_credit"]
    hours = hours.sort_values(HOUR)
    pool = -(hours[direct].sum(axis=1).groupby(hours.hour_end).transform("sum") * 100).round()
    share = pool.abs() * hours.actual.abs() / hours.actual.abs().groupby(hours.hour_end).transform("sum")
    left = pool.abs() - np.floor(share).groupby(hours.hour_end).transform("sum")
    place = (share % 1).groupby(hours.hour_end).rank(method="first", ascending=False)
    hours["uplift"] = np.sign(pool) * (np.floor(share) + (place <= left)) / 100
    lines = hours.melt(["participant", *HOUR], [*direct, "uplift"], "charge_type", "amount")
    lines[lines.amount != 0].to_parquet(out)


def _covering(windows: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    pairs = windows.merge(ends, how="cross")
    return pairs[(pairs.start_time < pairs.interval_end) & (pairs.end_time > pairs.interval_end - pd.Timedelta("5min"))]


def _hourly_prices(feeds: dict[str, pd.DataFrame], ends: pd.DataFrame) -> pd.DataFrame:
    at_nodes = feeds["prices"].pivot(index="interval_end", columns="node", values="price")
    prices = at_nodes[feeds["locations"].price_node].set_axis(feeds["locations"].location, axis=1)
    weights = feeds["load_weights"].merge(feeds["prices"], how="left", on=["node", "interval_end"])
    sums = weights.assign(cost=weights.mw * weights.price).groupby(INTERVAL)[["cost", "mw"]].sum(skipna=False)
    weighted = (sums.cost / sums.mw).round(4).unstack("location")
    prices[weighted.columns] = weighted
    hourly = prices.ffill(limit=24).groupby(ends.set_index("interval_end").hour_end).mean().round(4)
    return hourly.stack().rename("lip").reset_index()


def _deviation_mw(
    feeds: dict[str, pd.DataFrame], readings: pd.DataFrame, instructed: pd.DataFrame, ends: pd.DataFrame
) -> pd.Series:
    plans = feeds["resource_plans"].merge(feeds["locations"][["location", "resource_type"]], on="location")
    plans["is_free"] = (plans.resource_type == "intermittent") & (plans.status != "available")
    plans["band"] = (0.1 * plans.max_mw).clip(5, 25)
    rows = readings[[*INTERVAL, "hour_end", "mw"]].merge(
        feeds["dispatch"].rename(columns={"mw": "expected"}), on=INTERVAL
    )
    rows = rows.merge(plans[[*HOUR, "is_free", "band", "reg_up_mw", "reg_down_mw"]], on=HOUR)
    rows = rows.merge(instructed[[*INTERVAL, "kind", "directed"]], how="left", on=INTERVAL)
    is_congested = rows.interval_end.isin(_covering(feeds["system_events"], ends).interval_end)
    is_curtailed = rows.is_free & (rows.kind == "curtailment") & is_congested
    over = (rows.mw - rows.directed.where(is_curtailed, rows.expected) - rows.band - rows.reg_up_mw).clip(lower=0)
    under = (rows.expected - rows.band - rows.reg_down_mw - rows.mw).clip(lower=0).mask(is_curtailed, 0)
    rows["deviation"] = (over + under).mask((rows.kind == "oome") | (rows.is_free & ~is_curtailed), 0)
    return rows.groupby(HOUR).deviation.sum() / 12


def _oome_credits(
    offers: pd.DataFrame, hours: pd.DataFrame, readings: pd.DataFrame, instructed: pd.DataFrame
) -> pd.Series:
    rows = instructed[instructed.kind == "oome"].merge(hours[[*HOUR, "lip", "scheduled", "actual"]], on=HOUR)
    rows = rows.merge(readings[[*INTERVAL, "mw"]], how="left", on=INTERVAL)
    points = offers.merge(rows[HOUR].drop_duplicates()).sort_values("mw")
    points = points.assign(point=points.groupby(HOUR).cumcount()).pivot(index=HOUR, columns="point")
    points = points.loc[pd.MultiIndex.from_frame(rows[HOUR])]
    mws, prices = points.mw.to_numpy(float), points.price.to_numpy(float)
    slopes = np.diff(prices) / np.diff(mws)

    def price(x: np.ndarray) -> np.ndarray:
        return (prices[:, 0] + (slopes * (np.clip(x[:, None], mws[:, :-1], mws[:, 1:]) - mws[:, :-1])).sum(1)).round(4)

    def cost(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        high = np.maximum(low, high)
        cuts = np.column_stack([low, np.clip(mws, low[:, None], high[:, None]), high])
        return np.trapezoid(np.column_stack([price(each) for each in cuts.T]), cuts)

    lip, directed, scheduled = (rows[name].to_numpy(float) for name in ("lip", "directed", "scheduled"))
    output = rows.mw.fillna(rows.actual).to_numpy()
    reach = ((np.clip(lip[:, None], prices[:, :-1], prices[:, 1:]) - prices[:, :-1]) / slopes).sum(1)
    economic = np.where(lip < prices[:, 0], 0, (mws[:, 0] + reach).round(3))
    way = np.sign(directed - scheduled)
    delivered = way * np.minimum(way * directed, way * output)
    undirected = way * np.maximum(way * scheduled, way * economic)
    formula = np.maximum(way * (price(directed) - lip), 0) * np.maximum(way * (delivered - scheduled), 0)
    area = np.where(way > 0, cost(undirected, delivered), cost(delivered, undirected))
    cap = np.maximum(way * (area - lip * np.maximum(way * (delivered - undirected), 0)), 0)
    return -(rows.assign(oome_credit=np.minimum(formula, cap)).groupby(HOUR).oome_credit.sum() / 12).round(2)
