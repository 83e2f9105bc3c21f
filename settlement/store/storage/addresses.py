"""A bucket's address, and the local folder that caches it. The folder's name holds the address, so it stands for it."""

import hashlib
import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from settlement.common.errors import UsageError

# A path object makes one slash of the two.
_ADDRESS = re.compile(r"s3:/{1,2}(?P<bucket>[^/]*)/*(?P<prefix>.*?)/*", re.IGNORECASE | re.DOTALL)
_CACHE_NAME = re.compile(r"(s3%3A%2F%2F.+)-[0-9a-f]{8}")
_SERVER_SETTINGS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_PROFILE")
_IN_THE_BUCKET = ("log", "statements", "invoices", "claims", "payouts", "rules", "indexes", "lost", "settlement.toml")


def bucket_address(given: object) -> str | None:
    """In the form s3://bucket/prefix, or None if this is no such address."""
    if not (found := _ADDRESS.fullmatch(str(given))):
        if scheme := re.match(r"(s3a|gs|gcs|az|abfss?|https?)://", str(given), re.IGNORECASE):
            raise UsageError(f"A store is a folder or s3://bucket/prefix, so it cannot be at {scheme[0]}.")
        return None
    if not re.fullmatch(r"[\w.-]+", found["bucket"]) or {".", ".."} & {*found["prefix"].split("/")}:
        # It is not repeated, since it may hold a key.
        raise UsageError("A bucket's address is s3://bucket/prefix. Its keys and server go in boto3's usual settings.")
    if found["bucket"].endswith(("--x-s3", "--xa-s3")):
        raise UsageError("That is a directory bucket, whose listings are not sorted. Use a general purpose bucket.")
    return f"s3://{found['bucket']}/{found['prefix']}".removesuffix("/")


def cache_folder(address: str) -> Path:
    """Two servers may have buckets of one name, so the settings that choose the server are part of it."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "settlement")
    server = hashlib.sha256(repr([os.environ.get(name) for name in _SERVER_SETTINGS]).encode()).hexdigest()[:8]
    caches = Path(os.environ.get("SETTLEMENT_CACHE") or usual).expanduser().resolve()
    return caches / f"{quote(address, safe='')}-{server}"


def cached_address(root: Path) -> str | None:
    """The address of the bucket that this folder caches, if it does."""
    return unquote(found[1]) if (found := _CACHE_NAME.fullmatch(root.name)) else None


def as_addressed(text: str) -> str:
    """Replaces the cached path of a bucket, or of anything that is kept in it, by its address."""
    kept = "|".join(map(re.escape, _IN_THE_BUCKET))
    cached = rf"[^\s'`]*/(s3%3A%2F%2F[\w%.~-]+)-[0-9a-f]{{8}}(?=/(?:{kept})\b|(?![\w/%~-]))"
    return re.sub(cached, lambda found: unquote(found[1]), text) if "s3%3A" in text else text


def store_named(given: str | os.PathLike[str] | None) -> str:
    """The store that is given, else that of $SETTLEMENT_STORE, else ./store."""
    return os.fspath(given or os.environ.get("SETTLEMENT_STORE") or "store")
