"""What each further day of a range costs, against a plain copy of one EIS day of SPP's size."""

import shutil
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import settlement
from benchmarks.days import inputs_of
from benchmarks.market_day import EIS_DAY, write_day
from benchmarks.measure import Figure, apart, peak_gigabytes, plain_copy, ratio, seconds
from settlement.spp.sample_market.own_month import month_files

_DAYS = [EIS_DAY + timedelta(offset) for offset in range(4)]
_ROUNDS = 3


def _ranges(scratch: Path, large: list[Path], small: list[Path], own: Path) -> list[Figure]:
    store, ends = scratch / "range", (_DAYS[0], _DAYS[-1])
    rounds: dict[str, list[tuple[float, float]]] = {"run": [], "study": [], "small": [], "own": []}
    for _ in range(_ROUNDS + 1):
        copy = len(_DAYS) * seconds(plain_copy, large[0], scratch / "copy")
        shutil.rmtree(store, ignore_errors=True)
        ingest = seconds(settlement.ingest, large, store=store)
        rounds["run"].append((ingest + seconds(settlement.run, *ends, store=store), copy))
        tried = {"oome.capped": False}
        rounds["study"].append((seconds(settlement.study, *ends, parameters=tried, store=store), copy))
        shutil.rmtree(store)
        settlement.ingest(small, store=store)
        rounds["small"].append((seconds(settlement.run, *ends, store=store), copy))
        shutil.rmtree(store)
        settlement.ingest(own, store=settlement.init(store, scope="participant"))
        rounds["own"].append((seconds(settlement.run, "2025-06-02", "2025-06-05", store=store), copy))
    return [  # The first round warmed the process.
        ratio("ingest and run, SPP's size", 4, rounds["run"][1:]),
        ratio("a study, SPP's size", 1.5, rounds["study"][1:]),
        ratio("run, an EIS market of five locations", 0.7, rounds["small"][1:]),
        ratio("run, the demo participant's 2025 days", 1, rounds["own"][1:]),
        Figure("peak GB", peak_gigabytes(), 1.5, "over all those rounds"),
    ]


def ranges(scratch: Path) -> Iterator[Figure]:
    small = [scratch / f"small-{day}" for day in _DAYS]
    for folder, day in zip(small, _DAYS, strict=True):
        write_day(folder, day, resources=4, loads=1)
    for name, content in month_files(seed=1).items():
        if name.startswith(("june/ours", "june/spp")):
            (path := scratch / "own" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    yield from apart(_ranges, scratch, [inputs_of(scratch, day) for day in _DAYS], small, scratch / "own")
