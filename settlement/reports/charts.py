"""A day's charts, drawn as SVG."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import accumulate, chain, cycle, groupby, pairwise
from typing import Any, Literal

from markupsafe import Markup

from settlement.reports.templating import environment
from settlement.rules.calendar import HOUR, OperatingDay

Value = Decimal | float | None
Run = Sequence[tuple[float, Value]]

_MAX_TICKS = 5
Rows = Sequence[Mapping[str, Any]]

_INK, _GREY, _BAND, _RED, _TEAL, _BLUE = "#16283c", "#5c6875", "#c9d9ea", "#c0392b", "#1b7f79", "#4a7fb5"
_SERIES = (_INK, _BLUE, _TEAL, "#e08e45", "#9b7ede", _RED)
MAX_SERIES = len(_SERIES)
_MAX_DAYS_AS_BARS, _MAX_DATES, _HOURS_AROUND = 10, 6, 7
_MAX_NAMES, _MAX_NAME = 4, 11
_WINDOWS = {
    "oome": ("Out of merit", "#f2c14e"),
    "decommit": ("Decommitted", "#e08e45"),
    "curtailment": ("Curtailment", "#9b7ede"),
    "ruc": ("RUC commitment", "#6fbf9f"),
}
_NEVER_JUDGED = ("non_dispatchable", "purpa", "no_telemetry")


@dataclass(frozen=True)
class Layer:
    """Each run of points is one stroke or one shape. In a `span` or a `frame`, y goes from 0 to 1 over the chart."""

    label: str
    colour: str
    look: Literal["line", "dashed", "area", "dots", "rings", "span", "frame"]
    runs: Sequence[Run]

    @property
    def is_backdrop(self) -> bool:
        return self.look in ("span", "frame")


def line(points: Run) -> list[Run]:
    """It breaks where a value is missing."""
    return [list(run) for is_gap, run in groupby(points, lambda point: point[1] is None) if not is_gap]


def stairs(values: Iterable[Value], width: float = 1) -> list[Run]:
    return line([((at + edge) * width, value) for at, value in enumerate(values) for edge in (0, 1)])


def band(bounds: Iterable[tuple[Value, Value]], width: float = 1) -> list[Run]:
    whole = [(None, None) if None in pair else pair for pair in bounds]
    lows, highs = (stairs((pair[side] for pair in whole), width) for side in (0, 1))
    return [[*low, *reversed(high)] for low, high in zip(lows, highs, strict=True)]


def box(left: float, right: float, height: Value = 1) -> Run:
    return [(left, 0), (left, height), (right, height), (right, 0)]


def draw(title: str, unit: str, extent: tuple[float, float], ticks: Mapping[float, str], layers: list[Layer]) -> Markup:
    """`extent` is the range of x that is shown, and `ticks` are its labels."""
    left, right = extent
    shown = [each for each in layers if any(run[0][0] <= right and left <= max(x for x, _ in run) for run in each.runs)]
    points = (point for each in shown if not each.is_backdrop for run in each.runs for point in run)
    levels = _levels([float(y or 0) for x, y in points if left <= x <= right] or [0])

    def across(x: float) -> float:
        return round(100 * (x - left) / (right - left), 2)

    def down(y: float) -> float:
        return round(100 * (levels[-1] - y) / (levels[-1] - levels[0]), 2)

    def path(layer: Layer) -> str:
        height = (lambda y: 100 * y) if layer.is_backdrop else down
        runs = ([f"{across(x):g},{height(float(y or 0)):g}" for x, y in run] for run in layer.runs)
        return "".join(f"M{' '.join(run)}h0" for run in runs)  # A single point then shows as a dot.

    page = environment().get_template("chart.html")
    return Markup(
        page.render(
            title=title,
            unit=unit,
            layers=[(each, path(each)) for each in shown],
            levels={down(each): _level_label(each) for each in levels},
            ticks={across(x): label for x, label in ticks.items()},
        )
    )


def _levels(values: list[float]) -> list[float]:
    """Round numbers that span the values."""
    low, high = min(values), max(values)
    if low == high:
        low, high = low - 1, high + 1
    power = 10.0 ** math.floor(math.log10((high - low) / _MAX_TICKS))
    step = next(power * each for each in (1, 2, 5, 10) if power * each * _MAX_TICKS >= (high - low) * 0.999)
    return [step * each for each in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _level_label(value: float) -> str:
    """Millions are shortened, since there is room for seven characters."""
    scale, suffix = (1e6, "M") if abs(value) >= 1e6 else (1, "")
    return f"{round(value / scale, 6) + 0:,.10g}{suffix}".replace("-", "\u2212")


class Charts:
    """Time runs in hours since midnight, so a day of 23 or 25 hours has no gap and no overlap."""

    def __init__(self, day: OperatingDay) -> None:
        self.day, self._hours = day, round((day.end - day.start) / HOUR)

    def prices(self, rows: Rows) -> Markup:
        spread = band((row["low_price"], row["high_price"]) for row in rows)
        layers = [
            Layer("Lowest to highest location", _BAND, "area", spread),
            Layer("Mean of locations", _INK, "line", stairs(row["mean_price"] for row in rows)),
            Layer("Day-ahead mean", _TEAL, "dashed", stairs(row["day_ahead_price"] for row in rows)),
        ]
        return self._draw("Hourly prices", "$/MWh", layers)

    def uplift(self, rows: Rows) -> Markup:
        amounts = {self._since_midnight(row["hour_end"]): row["uplift_amount"] or 0 for row in rows}
        layers = [
            Layer(label, colour, "area", [box(x - 0.9, x - 0.1, y) for x, y in amounts.items() if y * sign > 0])
            for label, colour, sign in (("Collected", _INK, 1), ("Returned", _TEAL, -1))
        ]
        return self._draw("Hourly uplift", "$", layers)

    def output(self, rows: Rows, windows: Rows, hour: int | None = None) -> Markup:
        """With an `hour`, it shows only the hours around that one, and frames it."""
        width, layers = self._hours / len(rows), []
        for kind, (label, colour) in _WINDOWS.items():
            spans = ((each["start_time"], each["end_time"]) for each in windows if each["kind"] == kind)
            layers.append(Layer(label, colour, "span", [box(*map(self._since_midnight, each)) for each in spans]))
        # A curtailment has no lower bound, and a resource that is never judged has no band to speak of.
        bounds = ((row["low_mw"] or 0, None if row["exemption"] in _NEVER_JUDGED else row["high_mw"]) for row in rows)
        output = [((at + 0.5) * width, row["telemetry_mw"]) for at, row in enumerate(rows)]
        dots: list[tuple[Run, Mapping[str, Any]]] = [
            ([point], row) for point, row in zip(output, rows, strict=True) if point[1] is not None
        ]
        layers += [
            Layer("Tolerance band", _BAND, "area", band(bounds, width)),
            Layer("Instruction", _BLUE, "line", stairs((row["instructed_mw"] for row in rows), width)),
            Layer("Output", _INK, "line", line(output)),
            Layer("Exempt", _GREY, "rings", [dot for dot, row in dots if _is_excused(row)]),
            Layer("Charged deviation", _RED, "dots", [dot for dot, row in dots if row["counted_mw"]]),
            Layer(f"Hour {hour}", _GREY, "frame", [box(hour - 1, hour)] if hour else []),
        ]
        return self._draw("Output against its instruction and tolerance band", "MW", layers, hour)

    def witnesses(self, unit: str, series: Mapping[str, Mapping[int, Value]], doubted: Sequence[int]) -> Markup:
        """The first series is the suspect one. Each has its values by the number of the line's period."""
        width, periods = self.day.line / HOUR, range(1, len(self.day.hour_ends) + 1)
        layers = [Layer("In doubt", "#f2c14e", "span", [box((each - 1) * width, each * width) for each in doubted])]
        for (label, values), colour in zip(series.items(), chain([_RED], cycle((*_SERIES[:-1], _GREY))), strict=False):
            look: Any = "dashed" if layers[1:] else "line"
            layers.append(Layer(label, colour, look, stairs(map(values.get, periods), width)))
        return self._draw("The value against its reference values", unit, layers)

    def _draw(self, title: str, unit: str, layers: list[Layer], around: int | None = None) -> Markup:
        first = min(max(around - 4, 0), self._hours - _HOURS_AROUND) if around else 0
        last = first + _HOURS_AROUND if around else self._hours
        clocks = {at: (self.day.start + at * HOUR).astimezone(self.day.zone).hour for at in range(first, last + 1)}
        ticks: dict[float, str] = {
            at: f"{24 if at == self._hours else clock:02}:00" for at, clock in clocks.items() if around or not clock % 3
        }
        return draw(title, unit, (first, last), ticks, layers)

    def _since_midnight(self, moment: datetime) -> float:
        return min(max((moment.astimezone(UTC) - self.day.start) / HOUR, 0), self._hours)


def _is_excused(row: Mapping[str, Any]) -> bool:
    output, low, high = row["telemetry_mw"], row["low_mw"], row["high_mw"]
    is_outside = (high is not None and output > high) or (low is not None and output < low)
    return is_outside and not row["counted_mw"] and row["exemption"] not in _NEVER_JUDGED


def trend(days: Sequence[date], series: Mapping[str, Mapping[date, Value]], unit: str, title: str) -> Markup:
    """A line for each series over the days, which are evenly spaced. A few days get bars instead."""
    layers, width = [], 0.7 / max(len(series), 1)
    for place, ((label, values), colour) in enumerate(zip(series.items(), cycle(_SERIES))):
        points, left = list(enumerate(map(values.get, days))), place * width - 0.35
        if len(days) <= _MAX_DAYS_AS_BARS:
            layers.append(Layer(label, colour, "area", [box(x + left, x + left + width, y) for x, y in points]))
        else:
            layers.append(Layer(label, colour, "line", line(points)))
    ticks: dict[float, str] = {at: str(days[at]) for at in range(0, len(days), -(-len(days) // _MAX_DATES))}
    return draw(title, unit, (-0.6, len(days) - 0.4), ticks, layers)


def waterfall(changes: Mapping[str, Decimal], unit: str) -> Markup | None:
    """Each change starts where the one before it ended, and the last bar is their sum. None if all are 0."""
    if not any(changes.values()):
        return None
    ends = [Decimal(), *accumulate(changes.values())]
    bars = [(at, *pair) for at, pair in enumerate(pairwise(ends))]
    layers = [
        Layer(label, colour, "area", [_bar(at, low, high) for at, low, high in bars if (high - low) * sign > 0])
        for label, colour, sign in (("Raised", _RED, 1), ("Lowered", _TEAL, -1))
    ]
    layers.append(Layer("In all", _INK, "area", [_bar(len(bars), Decimal(), ends[-1])]))
    ticks: dict[float, str] = {at: str(at + 1) for at in range(len(bars))}
    return draw("The change by cause", unit, (-0.6, len(bars) + 0.6), ticks | {len(bars): "All"}, layers)


def against_limits(rows: Rows, unit: str) -> Markup | None:
    """The exposures that are nearest their limits."""
    limited = sorted((x for x in rows if x["credit_limit"]), key=lambda x: -x["exposure"] / x["credit_limit"])[
        :_MAX_NAMES
    ]
    layers = [
        Layer("Exposure", _BLUE, "area", [_bar(at, Decimal(), x["exposure"]) for at, x in enumerate(limited)]),
        Layer(
            "Limit",
            _RED,
            "line",
            [[(at + d, x["credit_limit"]) for d in (-0.45, 0.45)] for at, x in enumerate(limited)],
        ),
    ]
    ticks: dict[float, str] = {at: x["participant"][:_MAX_NAME] for at, x in enumerate(limited)}
    return draw("Exposure against limits", unit, (-0.6, len(limited) - 0.4), ticks, layers) if limited else None


def both_sides(periods: Rows) -> Markup | None:
    """Their MW and ours, over the periods of a line."""
    layers = [
        Layer("Theirs", _RED, "line", stairs(each["their_mw"] for each in periods)),
        Layer("Ours", _INK, "dashed", stairs(each["our_mw"] for each in periods)),
    ]
    if not all(each.runs for each in layers):
        return None
    ends = list(enumerate(periods, 1))[:: -(-len(periods) // _MAX_DATES)]
    ticks: dict[float, str] = {at - 0.5: f"{x['period_end']:%H:%M}" for at, x in ends if x["period_end"]}
    return draw("Their quantity and ours", "MW", (0, len(periods)), ticks, layers)


def _bar(at: int, start: Decimal, end: Decimal) -> Run:
    return [(at - 0.35, start), (at - 0.35, end), (at + 0.35, end), (at + 0.35, start)]
