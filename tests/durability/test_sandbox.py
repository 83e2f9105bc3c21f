"""No query and no rule can write to the log."""

import pytest

from settlement.common.builder import Builder
from settlement.common.database import literal
from settlement.common.sandbox import LANDLOCK_VERSION
from tests.support.market import overrun
from tests.support.shell import contents

needs_landlock = pytest.mark.skipif(not LANDLOCK_VERSION, reason="this kernel has no Landlock")


def overwriting(path):
    return f"with x as (copy (select 1) to {literal(path)} (format csv)) from x"


def hidden(statement):
    """No reading of this query's text shows what it runs."""
    inner = f"_serialized_sql(json_serialize_sql({literal(statement)}))"
    return f"from query('from json_execute' || {literal(inner)})"


@pytest.fixture
def record(settle, ingest):
    ingest(overrun())
    before = contents(settle.store / "log")
    yield settle.store / "log/events/000000001.json"
    assert contents(settle.store / "log") == before


def test_a_query_with_a_step_that_writes_is_refused_and_other_files_can_be_read(settle, record):
    for query in (overwriting(record), f"explain analyze {overwriting(record)}", "with x as (delete from runs) from x"):
        assert "only reads" in settle("sql", query, status=2).err
    assert settle.sql(f"select count(*) from read_text({literal(settle.store / 'settlement.toml')})") == [("1",)]
    assert settle("sql", "select 1 as a, ';' as a; -- twice", "--format", "csv").out == "a,a\n1,;\n"


@pytest.mark.parametrize("step", ["copy (select 1) to '{}'", "delete from meter", "update meter set mwh = 0"])
def test_a_rule_with_a_step_that_writes_is_refused_by_name(settle, record, step):
    lines = "select location, hour_end, 0 as amount from meter"
    settle.add_rules({"sql/eis/charges/fee.sql": f"with x as ({step.format(record)}) {lines}"})
    assert "fee.sql was refused" in settle("run", "2013-06-12", "--dry-run", status=2).err


@needs_landlock
def test_the_kernel_stops_a_write_that_the_parser_cannot_see(settle, record):
    query = hidden(overwriting(record))
    assert "Permission denied" in settle("sql", query, status=2).err
    with Builder({"rule": query}, "", [settle.store / "log"]) as builder:
        for attempt in (lambda: builder.build(["rule"]), lambda: builder.query(query).fetchall()):
            with pytest.raises(Exception, match="Permission denied"):
                attempt()
