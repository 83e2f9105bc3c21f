"""Charts as inline SVG. Only drawing happens here, so floats do no harm."""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from settlement.market.calendar import HOUR, OperatingDay

Rows = Sequence[Mapping[str, Any]]

_INK, _GREY, _BAND, _RED, _TEAL = "#16283c", "#5c6875", "#c9d9ea", "#c0392b", "#1b7f79"
_SERIES = (_INK, "#4a7fb5", _TEAL, "#e08e45", "#9b7ede", _RED)
MAX_SERIES = len(_SERIES)
_MAX_DAYS_AS_BARS, _MAX_LABEL, _LEGEND_INCHES = 10, 22, 1.7
_DRAWING = threading.RLock()
_WINDOWS = {
    "oome": ("Out of merit", "#f2c14e"),
    "decommit": ("Decommitted", "#e08e45"),
    "curtailment": ("Curtailment", "#9b7ede"),
    "ruc": ("RUC commitment", "#6fbf9f"),
}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "settlement",
    "font.size": 8.5,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.labelcolor": _GREY,
    "axes.edgecolor": "#b8c2cc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": _GREY,
    "ytick.color": _GREY,
}


class Charts:
    """Time runs in hours since midnight, so a day of 23 or 25 hours has no gap and no overlap."""

    def __init__(self, day: OperatingDay) -> None:
        self.day = day

    def prices(self, rows: Rows) -> Markup:
        with self._axes("$/MWh") as axes:
            edges = np.arange(len(rows) + 1)
            low, high = _column(rows, "low_price"), _column(rows, "high_price")
            axes.stairs(high, edges, baseline=low, fill=True, color=_BAND, label="Lowest to highest location")
            axes.stairs(
                _column(rows, "mean_price"), edges, baseline=None, color=_INK, lw=1.5, label="Mean of locations"
            )
            if not np.isnan(ahead := _column(rows, "day_ahead_price")).all():
                axes.stairs(ahead, edges, baseline=None, color=_TEAL, lw=1.2, ls="--", label="Day-ahead mean")
            return _as_svg(axes, "Hourly prices")

    def uplift(self, rows: Rows) -> Markup:
        with self._axes("$") as axes:
            middles, amounts = self._hours(rows, "hour_end") - 0.5, _column(rows, "uplift_amount")
            for label, colour, chosen in (("Collected", _INK, amounts > 0), ("Returned", _TEAL, amounts < 0)):
                if chosen.any():
                    axes.bar(middles[chosen], amounts[chosen], 0.8, color=colour, label=label)
            axes.axhline(0, color=_GREY, lw=0.6)
            return _as_svg(axes, "Hourly uplift")

    def output(self, rows: Rows, windows: Rows, hour: int | None = None) -> Markup:
        """With an `hour`, it shows only the hours around that one, and frames it."""
        with self._axes("MW", is_narrow=bool(hour)) as axes:
            edges = np.linspace(0, len(self.day.hour_ends), len(rows) + 1)
            middles, output = edges[1:] - 1 / 24, _column(rows, "telemetry_mw")
            low, high = _column(rows, "low_mw"), _column(rows, "high_mw")
            # A curtailment has no lower bound, and a resource that is never judged has no band to speak of.
            low = np.where(np.isnan(low) & ~np.isnan(high), 0, low)
            is_judged = np.array(
                [row["exemption"] not in ("non_dispatchable", "purpa", "no_telemetry") for row in rows]
            )
            for window in windows:
                if window["kind"] in _WINDOWS:
                    label, colour = _WINDOWS[window["kind"]]
                    start, end = self._since_midnight(window["start_time"]), self._since_midnight(window["end_time"])
                    axes.axvspan(start, end, color=colour, alpha=0.22, lw=0, label=label)
            if (drawn := is_judged & ~np.isnan(high)).any():
                band = (np.repeat(edges, 2)[1:-1], np.repeat(low, 2), np.repeat(high, 2))
                axes.fill_between(*band, where=np.repeat(drawn, 2).tolist(), color=_BAND, lw=0, label="Tolerance band")
            if not np.isnan(instructed := _column(rows, "instructed_mw")).all():
                axes.stairs(instructed, edges, baseline=None, color="#4a7fb5", lw=1, label="Instruction")
            axes.plot(middles, output, color=_INK, lw=1, label="Output")
            counted = _column(rows, "counted_mw") != 0
            excused = ((output > high) | (output < low)) & ~counted & is_judged
            if excused.any():
                axes.plot(
                    middles[excused], output[excused], "o", ms=3.2, mfc="white", mec=_GREY, mew=0.7, label="Exempt"
                )
            if counted.any():
                axes.plot(middles[counted], output[counted], "o", ms=3.2, color=_RED, label="Charged deviation")
            if hour:
                _frame(axes, self.day, hour)
            return _as_svg(axes, "Output against its instruction and tolerance band")

    @contextmanager
    def _axes(self, unit: str, *, is_narrow: bool = False) -> Iterator[Axes]:
        with _axes(unit, is_narrow=is_narrow) as axes:
            hours = len(self.day.hour_ends)
            clocks = [(self.day.start + hour * HOUR).astimezone(self.day.zone).hour for hour in range(hours)]
            ticks = [hour for hour, clock in enumerate(clocks) if clock % 3 == 0]
            axes.set_xticks([*ticks, hours], [*(f"{clocks[hour]:02}:00" for hour in ticks), "24:00"])
            axes.set(xlim=(0, hours))
            yield axes

    def _hours(self, rows: Rows, name: str) -> np.ndarray[Any, Any]:
        return np.array([self._since_midnight(row[name]) for row in rows])

    def _since_midnight(self, moment: datetime) -> float:
        return min(max((moment.astimezone(UTC) - self.day.start) / HOUR, 0), len(self.day.hour_ends))


def _frame(axes: Axes, day: OperatingDay, hour: int) -> None:
    first = min(max(hour - 4, 0), len(day.hour_ends) - 7)
    ticks = range(first, first + 8)
    axes.set_xticks(ticks, [f"{(day.start + each * HOUR).astimezone(day.zone):%H:%M}" for each in ticks])
    axes.set(xlim=(first, first + 7))
    axes.axvspan(hour - 1, hour, fill=False, ec=_GREY, ls=":", lw=1.2, label=f"Hour {hour}")


def trend(days: Sequence[date], series: Mapping[str, Mapping[date, Any]], unit: str, title: str) -> Markup:
    """A line for each series over the days, which are evenly spaced. A few days get bars instead."""
    with _axes(unit) as axes:
        places = np.arange(len(days))
        width = 0.7 / max(len(series), 1)
        for at, (label, values) in enumerate(series.items()):
            heights = np.array([values.get(day) for day in days], dtype=float)
            style: dict[str, Any] = {"color": _SERIES[at % len(_SERIES)], "label": _harmless(label)}
            if len(days) <= _MAX_DAYS_AS_BARS:
                axes.bar(places - 0.35 + width * (at + 0.5), np.nan_to_num(heights), width, **style)
            else:
                axes.plot(places, heights, lw=1.4, marker="o", ms=2.5, **style)
        ticks = places[:: -(-len(days) // 8)]
        axes.set_xticks(ticks, [str(days[at]) for at in ticks])
        axes.set(xlim=(-0.6, len(days) - 0.4))
        axes.axhline(0, color=_GREY, lw=0.6)
        return _as_svg(axes, title)


def _harmless(label: str) -> str:
    """Matplotlib escapes text, but hides a label that starts with an underscore, and cannot wrap a long one."""
    text = "".join(each if each.isprintable() else " " for each in label)
    return " " + (text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "\u2026")


@contextmanager
def _axes(unit: str, *, is_narrow: bool = False) -> Iterator[Axes]:
    # Matplotlib's settings are global, and the console draws on several threads.
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, in its own fonts.
        size, place = ((5.2, 3.3), (0.12, 0.09, 0.84, 0.7)) if is_narrow else ((9.6, 2.7), (0.09, 0.1, 0.88, 0.72))
        axes = Figure(figsize=size).add_axes(place)
        axes.set(ylabel=unit, axisbelow=True)
        axes.yaxis.set_major_formatter(lambda value, _: _tick_label(value))
        axes.use_sticky_edges = False
        axes.grid(axis="y", color="#e6eaee", lw=0.6)
        yield axes


def _tick_label(value: float) -> str:
    """Millions are shortened, since seven digits would push the axis's name off the chart."""
    scale, suffix = (1e6, "M") if abs(value) >= 1e6 else (1, "")
    return f"{round(value / scale, 6) + 0:,.10g}{suffix}".replace("-", "\u2212")


def _column(rows: Rows, name: str) -> np.ndarray[Any, Any]:
    return np.array([row[name] for row in rows], dtype=float)


def _as_svg(axes: Axes, title: str) -> Markup:
    handles, labels = axes.get_legend_handles_labels()
    columns = int(axes.figure.figure.get_figwidth() / _LEGEND_INCHES)
    if once := dict(zip(labels, handles, strict=True)):
        axes.legend(once.values(), once.keys(), loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False)
    text = io.StringIO()
    axes.figure.figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()[text.getvalue().index("<svg") :]
    svg = re.sub(r' (?:width|height)="[\d.]+pt"|(?<=<g) id="[^"]*"|<style.*?</style>', "", svg)
    return Markup(svg.replace("<svg", f'<svg role="img" aria-label="{title}"', 1))
