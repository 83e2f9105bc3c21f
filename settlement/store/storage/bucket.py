"""A store in a bucket of S3, or of a server like it."""

import os
import re
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from settlement.common.errors import UnreachableStoreError, UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREADS = 8
_TRIES = 5
_PROBES = "probes/"
_SETTINGS = ("AWS_", "SETTLEMENT_S3_")
# S3 answers so while another put of the key is under way, and boto3 does not try again.
_CONFLICTS = ("ConditionalRequestConflict", "OperationAborted", "409")


@dataclass(frozen=True)
class Listed:
    """`name` is its key within the folder that was listed. `tag` changes whenever its content does."""

    name: str
    tag: str
    size: int


class Bucket:
    """Besides what the log needs, it can replace and remove the files that are not the log's."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._bucket, _, prefix = address.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""

    def get(self, key: str) -> bytes | None:
        def read(client: Any) -> bytes:
            for tried in range(1, _TRIES + 1):
                body = client.get_object(**self._at(key))["Body"]
                try:
                    return bytes(body.read())
                except Exception:  # boto3 tries a request again, but not an answer that stalls or breaks off.
                    if tried == _TRIES:
                        raise
            raise AssertionError

        try:
            return self._ask("read", key, read, expected=("NoSuchKey",))
        except _Answer:
            return None

    def put_if_absent(self, key: str, content: bytes) -> bool:
        def create(client: Any) -> bool:
            return bool(client.put_object(**self._at(key), Body=content, IfNoneMatch="*"))

        for tried in range(_TRIES):
            try:
                return self._ask("write", key, create, expected=("PreconditionFailed", *_CONFLICTS))
            except _Answer as answer:
                if answer.code == "NotImplemented":
                    raise
                # The file may be our own, from a try whose answer was lost.
                if answer.code == "PreconditionFailed" and (found := self.get(key)) is not None:
                    return found == content
                time.sleep(0.1 * 2**tried)
        raise self._failure("write", key, "it stayed in conflict with another write")

    def names_in(self, folder: str, *, after: str = "") -> list[str]:
        return [each.name for each in self.files_in(folder, after=after) if "/" not in each.name]

    def files_in(self, folder: str, *, after: str = "", most: int | None = None, named: str = ".+") -> list[Listed]:
        """The files in a folder and its subfolders whose names match a pattern, in order."""
        prefix = f"{self._prefix}{folder}/" if folder else self._prefix

        def pages(client: Any) -> list[Listed]:
            asked = {"Bucket": self._bucket, "Prefix": prefix} | ({"StartAfter": prefix + after} if after else {})
            # MinIO ends a listing early if a page has room only for the folder's own key.
            sized = {"PageSize": most + 1} if most else {}
            files = (
                Listed(name, each["ETag"], each["Size"])
                for page in client.get_paginator("list_objects_v2").paginate(**asked, PaginationConfig=sized)
                for each in page.get("Contents", ())
                # Some tools make an empty key for each folder.
                if re.fullmatch(named, name := each["Key"].removeprefix(prefix), re.DOTALL) and not name.endswith("/")
            )
            return list(islice(files, most))

        return self._ask("list", folder, pages)

    def put(self, files: Mapping[str, bytes]) -> None:
        def write(key: str) -> None:
            self._ask("write", key, lambda client: client.put_object(**self._at(key), Body=files[key]))

        in_parallel(write, map(_outside_the_log, files))

    def remove(self, keys: Iterable[str]) -> None:
        def delete(key: str) -> None:
            self._ask("remove", key, lambda client: client.delete_object(**self._at(key)))

        in_parallel(delete, map(_outside_the_log, keys))

    def require_conditional_puts(self) -> None:
        """Some servers ignore the condition, and there two workers could each record an event under one number."""
        key = f"{_PROBES}{secrets.token_hex(8)}"
        with suppress(_Answer):
            answers = self.put_if_absent(key, b"first"), self.put_if_absent(key, b"second"), self.get(key)
            with suppress(PermissionError):
                self.remove([key])
            if answers == (True, False, b"first"):
                return
        raise UsageError(
            f"The server of {self.address} does not refuse a second put of one key (If-None-Match), "
            "so it cannot keep a log safe. No store was made."
        )

    def _at(self, key: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + key}

    def _ask(self, verb: str, key: str, request: Callable[[Any], Result], expected: Iterable[str] = ()) -> Result:
        """Only an error's code or class is passed on. Its text may hold a signed request, or a proxy's password."""
        client = _client(os.getpid(), tuple(each for each in os.environ.items() if each[0].startswith(_SETTINGS)))
        from botocore import exceptions

        try:
            return request(client)
        except exceptions.ClientError as error:
            code = str(error.response.get("Error", {}).get("Code"))
            if code in expected or (code == "NotImplemented" and key.startswith(_PROBES)):
                raise _Answer(code) from None
            if code == "NoSuchBucket":
                raise UsageError(f"There is no bucket {self._bucket}. Create it, or check the server.") from None
            if code == "AccessDenied" and verb in ("write", "remove"):
                raise PermissionError(f"These credentials may not {verb} {self.address}/{key}.") from None
            raise self._failure(verb, key, f"the server answered {code}") from None
        except exceptions.NoCredentialsError:
            raise UsageError(f"No credentials were found for {self.address}. Set boto3's usual ones.") from None
        except Exception as error:  # Broken TLS and expired credentials are not among boto3's own errors.
            raise self._failure(verb, key, type(error).__name__) from None

    def _failure(self, verb: str, key: str, cause: str) -> UnreachableStoreError:
        return UnreachableStoreError(
            f"Could not {verb} {self.address}/{key}: {cause}. Nothing in the log is lost or half-written. "
            "Check the server and the credentials, and repeat the command."
        )


class _Answer(Exception):  # noqa: N818
    """One of the server's refusals that the caller has a use for."""

    def __init__(self, code: str) -> None:
        self.code = code


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(work, items))


def _outside_the_log(key: str) -> str:
    if key.startswith("log/"):
        raise ValueError(f"{key} is part of the log, which is never replaced or removed")
    return key


def _whole_number(variable: str, default: int) -> int:
    if not (text := os.environ.get(variable) or str(default)).isdecimal() or not int(text):
        raise UsageError(f"{variable} must be a whole number above 0.")
    return int(text)


@cache
def _client(_process: int, _settings: object) -> Any:
    """A client's connections do not survive a fork, and it reads its settings once."""
    try:
        import boto3
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError
    except ImportError:
        raise UsageError('A store in a bucket needs boto3. Install it with: pip install ".[s3]"') from None
    seconds = _whole_number("SETTLEMENT_S3_SECONDS", 30)
    config = Config(
        connect_timeout=seconds,
        read_timeout=seconds,
        retries={"mode": "standard", "total_max_attempts": _whole_number("AWS_MAX_ATTEMPTS", _TRIES)},
        max_pool_connections=2 * _THREADS,
    )
    try:
        return boto3.Session().client("s3", config=config)
    except (BotoCoreError, ValueError) as error:
        raise UsageError(f"boto3 cannot use its settings ({type(error).__name__}). Check the AWS_ variables.") from None
