"""Scales a chart's layers for templates/chart.html. Only drawing happens here, so floats do no harm.

A plotting library held the interpreter for 70 ms a chart, which queued the console's requests, and its text shrank with
the picture. Here only the shapes are SVG, and the labels are the page's own text.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Literal

from markupsafe import Markup

from settlement.reports.templating import environment

Value = Decimal | float | None
Run = Sequence[tuple[float, Value]]

_MOST_TICKS = 5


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
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(power * each for each in (1, 2, 5, 10) if power * each * _MOST_TICKS >= (high - low) * 0.999)
    return [step * each for each in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _level_label(value: float) -> str:
    """Millions are shortened, since there is room for seven characters."""
    scale, suffix = (1e6, "M") if abs(value) >= 1e6 else (1, "")
    return f"{round(value / scale, 6) + 0:,.10g}{suffix}".replace("-", "\u2212")
