"""Gives a store years of made-up history in seconds, by repeating the records of one real day under earlier dates."""

import shutil
from datetime import timedelta

from settlement.store.events import Ingest, Invoicing, Run, new_id
from settlement.store.pending import PendingFiles
from settlement.store.store import Store


def repeat_day(model, root, days, *, with_own_files=False):
    """`model` has one day that was ingested, run and invoiced. The new store has those up to it.

    They share its files, or with `with_own_files` have links to them in folders of their own.
    """
    source = Store.open(model)
    shutil.copytree(model / "log", root / "log", ignore=shutil.ignore_patterns("events", "head"))
    shutil.copy(source.settings_path, root)
    history, store = source.history(), Store.open(root)
    [ingest], [run], [batch] = (history.of_kind(kind) for kind in (Ingest, Run, Invoicing))

    def moved(event, before):
        files = []
        for file in (each for each in event.files if each.operating_day):
            day = file.operating_day - timedelta(before)
            path = file.path.replace(str(file.operating_day), str(day)) if with_own_files else file.path
            if not (link := root / "log" / path).exists():
                link.parent.mkdir(exist_ok=True)
                link.hardlink_to(root / "log" / file.path)
            files.append(file.model_copy(update={"operating_day": day, "path": path}))
        return {"files": tuple(files)}

    def append(event, **changes):
        return store.log.append(lambda _: event.model_copy(update=changes), PendingFiles(root))

    for before in range(days - 1, 0, -1):
        sources = tuple(
            x.model_copy(update={"source_id": new_id(), "part_sha256": f"{before}"}) for x in ingest.sources
        )
        as_of = append(ingest, sources=sources, **moved(ingest, before)).number
        day = run.operating_day - timedelta(before)
        append(run, operating_day=day, as_of=as_of, run_id=new_id(), **moved(run, before))
    append(run, as_of=append(ingest).number)
    append(batch, as_of=store.history().head, billed_runs=tuple(each.number for each in store.history().of_kind(Run)))
    return store
