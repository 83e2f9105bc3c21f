"""A night of SPP's size in a bucket, on a MinIO of this machine, against the same in a folder."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import settlement
from benchmarks.days import inputs_of, publish
from benchmarks.market_day import MARKETPLACE_DAY as DAY
from benchmarks.measure import Figure, ratio, seconds, settle
from settlement.store.storage.bucket import Bucket
from tests.support.minio import minio, new_bucket


def bucket(scratch: Path) -> Iterator[Figure]:
    inputs = inputs_of(scratch, DAY)

    def night(store: object) -> float:
        settlement.init(str(store))
        return seconds(settle, "ingest", inputs, "--store", store) + seconds(settle, "run", DAY, "--store", store)

    with minio(scratch) as variables, mock.patch.dict(os.environ, variables, SETTLEMENT_CACHE=str(scratch / "cache")):
        address = f"s3://{new_bucket()[1]}"
        rounds = [(night(f"{address}/{number}"), night(scratch / f"folder-{number}")) for number in range(5)]
        yield ratio("Marketplace: a night's `ingest` and `run` in a bucket, against a folder", 1.3, rounds)
        store = settlement.init(f"{address}/counted")
        with mock.patch.object(Bucket, "_ask", autospec=True, side_effect=Bucket._ask) as ask:
            publish(inputs, DAY, store)
        verbs = Counter(call.args[1] for call in ask.call_args_list)
        yield Figure("its requests", verbs.total(), None, ", ".join(f"{n} {verb}" for verb, n in verbs.items()))
