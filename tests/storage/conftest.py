import pytest

from tests.support.minio import minio, new_bucket
from tests.support.shell import Shell


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with minio(tmp_path_factory.mktemp("minio")) as variables:
        yield variables


@pytest.fixture
def machine(server, monkeypatch, tmp_path):
    """Calling it moves the test to the machine of that name, which has a cache of its own. It returns the variables."""
    for name, value in server.items():
        monkeypatch.setenv(name, value)

    def machine(name):
        monkeypatch.setenv("SETTLEMENT_CACHE", cache := str(tmp_path / name))
        return server | {"SETTLEMENT_CACHE": cache}

    machine("first")
    return machine


@pytest.fixture
def remote(machine):
    """A shell on a store in a new bucket."""
    client, name = new_bucket()
    shell = Shell(f"s3://{name}/a market")
    shell.client, shell.bucket, shell.address = client, name, f"s3://{name}/a market"
    return shell
