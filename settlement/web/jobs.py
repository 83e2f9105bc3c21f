"""Work that a page starts. It runs in the background, so that the page can show its progress."""

import logging
import threading
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import Context
from dataclasses import dataclass, field, replace

from settlement.common.commands import Exit, Listing, Progress
from settlement.common.errors import SettlementError, notes_of
from settlement.store.log import SIGNED_IN

_JOBS_KEPT = 1000
# A page waits this long for its work, and then shows the progress instead.
_PATIENCE_SECONDS = 5


@dataclass
class Job:
    """`output` is what its command has said so far. One that `has_failed` was refused or blocked."""

    user: str
    title: str
    output: list[object] = field(default_factory=list)
    steps: int = 0
    total: int = 0
    has_failed: bool = False
    ended: Future[None] = field(default_factory=Future)

    def take(self, output: Iterable[object]) -> None:
        for each in output:
            if isinstance(each, Exit):
                self.has_failed = True
                return
            if isinstance(each, Progress):
                self.steps, self.total = self.steps + 1, each.total
            else:
                self.output.append(replace(each, rows=list(each.rows)) if isinstance(each, Listing) else each)

    def is_done_soon(self) -> bool:
        return bool(wait([self.ended], _PATIENCE_SECONDS).done)


class Jobs:
    """Those that record run one at a time, so that each sees what the one before it did."""

    def __init__(self) -> None:
        self._by_key: dict[Hashable, Job] = {}
        self._lock = threading.Lock()
        self._recording, self._looking = ThreadPoolExecutor(1), ThreadPoolExecutor(2)

    def get(self, key: Hashable) -> Job | None:
        return self._by_key.get(key)

    def start(
        self, key: Hashable, job: Job, work: Callable[[Job], object], *, records: bool, why: str | None = None
    ) -> Job:
        """Work with a key that is known is not started again."""
        with self._lock:
            if key not in self._by_key:
                job.ended = (self._recording if records else self._looking).submit(Context().run, _do, job, work, why)
                self._by_key[key] = job
                for oldest in list(self._by_key)[:-_JOBS_KEPT]:
                    del self._by_key[oldest]
            return self._by_key[key]


def _do(job: Job, work: Callable[[Job], object], why: str | None) -> None:
    SIGNED_IN.set((job.user, why))
    try:
        work(job)
    except SettlementError as error:
        job.take([str(error), *notes_of(error), Exit.BLOCKED])
    except Exception as error:
        logging.getLogger(__name__).exception("%s failed", job.title)
        job.take(["It failed for a reason that is in the server's log.", *notes_of(error), Exit.BLOCKED])
