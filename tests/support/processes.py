"""Real `settle` processes. They fork from a server that has done the slow imports, so each starts at once."""

import errno
import faulthandler
import io
import itertools
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from datetime import UTC, datetime
from pathlib import Path

from tqdm.auto import tqdm

from settlement.cli import main

# The fork server does not inherit the path that pytest sets up.
os.environ["PYTHONPATH"] = str(Path(__file__).parents[2])
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["pytest", "tests.support.warm", __name__])
_PATIENCE_SECONDS = 240


def start(store, *commands, output, prepare=None):
    """Runs the commands in turn in one process, which stops at the first that fails."""
    commands = [[*map(str, words), "--store", str(store)] for words in commands]
    process = _CONTEXT.Process(target=_run, args=(commands, str(output), prepare))
    process.start()
    return process


def finish(process):
    process.join(_PATIENCE_SECONDS)
    if process.exitcode is None:
        process.kill()
        raise TimeoutError
    return process.exitcode


def _run(commands, output, prepare):
    os.sched_setaffinity(0, range(os.cpu_count()))  # Processes that race must truly run at once.
    faulthandler.dump_traceback_later(_PATIENCE_SECONDS - 10, file=sys.__stderr__)  # Shows where it hangs.
    sys.stdout = sys.stderr = Path(output).open("w", buffering=1)  # noqa: SIM115
    if prepare:
        prepare()
    for words in commands:
        try:
            main(words)
        except SystemExit as exit:
            if exit.code:
                raise


def fail_at(step, fault):
    """Prints each write, sync and rename. At the given one, the process is killed or finds the disk full."""
    numbers = itertools.count(1)

    def intercept(name):
        real = getattr(os, name)

        def intercepted(first, *more, **options):
            subject = Path(f"/proc/self/fd/{first}").resolve() if isinstance(first, int) else first
            if str(subject).startswith("/proc/"):  # A pipe to the fork server.
                return real(first, *more, **options)
            sys.stdout.write(f"step {name} {subject} {'' if isinstance(first, int) else more[0]}\n")
            if next(numbers) == step:
                if name == "write":
                    real(first, more[0][: len(more[0]) // 2])
                if fault == "kill":
                    os.kill(os.getpid(), signal.SIGKILL)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return real(first, *more, **options)

        setattr(os, name, intercepted)

    for name in ("write", "fsync", "replace", "link"):
        intercept(name)


def die_holding_the_progress_bars_lock():
    """Great Expectations takes it for a moment in every gate."""
    tqdm.get_lock().acquire()
    os.kill(os.getpid(), signal.SIGKILL)


def limit_file_size(size):
    """Makes the system itself refuse writes, including those of DuckDB."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def become(user, group):
    """Acts as another login. What it will run is imported first, since it may not be allowed to read Python itself."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        import settlement.in_airflow.scheduled  # noqa: F401

        for words in (["init"], ["status"], ["sql", "from runs"], ["rebuild"]):
            with suppress(SystemExit):
                main([*words, "--store", folder])
    os.setgroups([group])
    os.setgid(user)
    os.setuid(user)
    os.umask(0o022)


def ingest_inbox_as(user, group, folder):
    from settlement.in_airflow.scheduled import ingest_inbox

    become(user, group)
    print(*ingest_inbox(folder / "inbox", datetime.now(UTC), store=folder / "store"))


def on_machine(variables, dies_after):
    """`dies_after` may be the start of a key and a count. The process is then killed once that many are written."""
    from settlement.store.storage.bucket import Bucket

    os.environ.update(variables)
    ask, written = Bucket._ask, itertools.count(1)

    def ask_and_die(bucket, verb, key, *more, **options):
        answer = ask(bucket, verb, key, *more, **options)
        if dies_after and verb == "write" and key.startswith(dies_after[0]) and next(written) == dies_after[1]:
            os.kill(os.getpid(), signal.SIGKILL)
        return answer

    Bucket._ask = ask_and_die
