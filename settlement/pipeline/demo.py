"""The demo: a made-up market, taken through every step."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from settlement.errors import UsageError
from settlement.log.events import Ingest
from settlement.pipeline.ingest import ingest
from settlement.pipeline.init import init
from settlement.pipeline.run import run
from settlement.sample_market import eis_days
from settlement.sample_market.files import ZONE
from settlement.store import Store, StorePath

_SEED = 2013


@dataclass(frozen=True)
class DemoResult:
    store: Path
    inputs: Path


def demo(*, store: StorePath = None, narrate: Callable[[str], None] = lambda step: None) -> DemoResult:
    """Makes up a market and settles it. Repeating it is harmless; a store with other inputs is refused."""
    first, corrected = eis_days.eis_files(_SEED)
    _require_no_real_inputs(Store.open(store, or_new=True), [*first.values(), *corrected.values()])
    root = init(store, timezone=ZONE.key)
    inputs = root / "demo-inputs"

    narrate(f"Making up {len(eis_days.DAYS)} days of a small market:")
    for day, story in eis_days.STORY.items():
        narrate(f"  {day}  {story}")
    ingested = ingest(_write(inputs / "eis", first), store=root)
    narrate(f"Ingested {len(ingested.files)} files. Gating and settling each day.")
    run(eis_days.DAYS[0], eis_days.DAYS[-1], store=root)
    return DemoResult(root, inputs)


def _require_no_real_inputs(store: Store, contents: list[bytes]) -> None:
    """The log is append-only, so made-up rows could never be taken out of a real one."""
    made_up = {hashlib.sha256(content).hexdigest() for content in contents}
    if any(source.sha256 not in made_up for event in store.history().of_kind(Ingest) for source in event.sources):
        raise UsageError(f"{store.root} holds inputs that are not the demo's. Give the demo a new folder with --store.")


def _write(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]
