"""A participant sees and does only what is its own."""

import io
import json
import re
import zipfile
from decimal import Decimal
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from fastapi.testclient import TestClient
from lxml import html
from pypdf import PdfReader

import settlement
from settlement.common.errors import SetBackError
from tests.support.console import Console, text_of
from tests.support.market import meter_of_l
from tests.support.nights import Nights

DAY = "2013-06-12"
LINE = f"/portal/statements/{DAY}/line?location=G&hour=1&charge_type=uninstructed_deviation"


def words_of(answer):
    if answer.content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(answer.content)).pages)
    if answer.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(answer.content)) as workbook:
            return " ".join(workbook.read(name).decode() for name in workbook.namelist())
    return answer.text


def crawl(console):
    """Every link and download, but of the lines only one for each day, location and charge type."""
    found, waiting, shapes = {}, ["/"], set()
    while waiting:
        parts = urlsplit(address := waiting.pop())
        query = dict(parse_qsl(parts.query))
        if parts.path.endswith("/line"):
            shape = (query["charge_type"], parts.path[:22], "csv" in query and "csv")
            shape = ("a line's table",) if "csv" in query else shape
        elif "csv" in query or "page" in query or "charge_type" in query:
            shape = (
                re.sub(r"[\d-]+", "0", parts.path),
                *sorted(query),
                query.get("charge_type") if len(query) == 3 else "",
            )
        else:
            shape = address
        if shape not in shapes:
            shapes.add(shape)
            found[address] = answer = console.client.get(address)
            assert answer.status_code == 200, address
            if "html" in answer.headers["content-type"]:
                waiting += html.fromstring(answer.text).xpath("//a[starts-with(@href, '/')]/@href")
    return found


@pytest.mark.long
def test_no_participant_of_the_demo_finds_anything_of_another(demo, tmp_path):
    settle = demo.copy_to(tmp_path / "store")
    held = settle.sql("select distinct participant, location from registered_locations where not operator_account")
    everyone = sorted({participant for participant, _ in held})
    users = (f'{name} = {{ roles = ["participant"], participants = ["{name}"] }}' for name in everyone)
    settle.configure("\n[console.users]\n" + "\n".join(users))
    consoles = {name: Console(settle, name) for name in everyone}
    totals = settle.sql("select participant, total from statements union select participant, total from invoices")
    for name, console in consoles.items():
        pages = crawl(console)
        assert sum("/line" in each for each in pages) > 3
        others = {word for pair in held if pair[0] != name for word in pair} - {x for own, x in held if own == name}
        others |= {f"{abs(Decimal(total)):,}" for owner, total in totals if owner != name and len(total) > 7}
        others -= {f"{abs(Decimal(total)):,}" for owner, total in totals if owner == name}
        for address, answer in pages.items():
            assert not (others | {str(settle.store), "demo-inputs"}) & {
                *re.findall(r"[\w,./-]*\w", words_of(answer))
            }, address
            assert str(tmp_path) not in words_of(answer)
        intruder = consoles[everyone[everyone.index(name) - 1]].client
        for address in (each for each in pages if "participant=" in each):
            assert intruder.get(address).status_code == 403, address
            path, _, query = address.partition("?")
            if re.search(r"/line|/invoices/\d|/disputes/D", path):
                as_its_own = urlencode([each for each in parse_qsl(query) if each[0] != "participant"])
                assert intruder.get(f"{path}?{as_its_own}").status_code == 404, address
        staff = (
            "/totals",
            "/events/1",
            "/events/1/sources/1",
            f"/days/{DAY}",
            "/invoices/1",
            "/search?q=a",
            "/act/run",
        )
        assert {console.client.get(each).status_code for each in staff} == {403}


def test_a_participant_disputes_its_own_line_and_no_other(office):
    own, other = Console(office, "g@example.org"), Console(office, "l@example.org")
    assert "40.00" in text_of(own.page(LINE).get_element_by_id("working"))
    assert "Uninstructed" not in own.text(LINE.replace("uninstructed_deviation", "uplift"))
    target = own.page(LINE).get_element_by_id("dispute").action
    form = dict(other.page("/portal/meters").get_element_by_id("meters").form_values()) | {
        "note": "x",
        "ground": "data",
    }
    assert other.client.post(target, data=form).status_code == 403
    assert other.client.post(target.replace("G_OWNER", "L_OWNER"), data=form).status_code == 404
    evidence = {"attach": ("log.txt", b"The mill tripped")}
    assert "D-0001" in own.send(LINE, "dispute", evidence, ground="beyond_control", note="A mill", amount="40").text
    assert own.client.get(own.follow("/portal/disputes/D-0001", "log.txt")).content == b"The mill tripped"
    assert other.client.get("/portal/disputes/D-0001/attachments/1").status_code == 404
    assert office.sql("select participant, recorded_by, hour(end_time) from disputes") == [
        ("G_OWNER", "g@example.org", "1")
    ]
    office("run", DAY, "--stage", "S53")
    assert own.send(f"{LINE}&version=1", "dispute", note="Again").status_code == 409


def test_meter_data_counts_only_once_staff_release_it(office):
    own, desk = Console(office, "l@example.org"), Console(office, "desk@example.com")

    def send(text):
        return text_of(html.fromstring(own.send("/portal/meters", "meters", {"file": ("mine.csv", text)}).text))

    assert "mine.csv, line 2, column mwh" in send(meter_of_l("much"))
    refusals = [send(meter_of_l(1).replace("L,", f"{name},")).replace(f"'{name}'", "") for name in ("G", "NOWHERE")]
    assert refusals[0] == refusals[1] and "not a location of L_OWNER" in refusals[0]
    assert f"L {DAY} 1 299.000" in send(meter_of_l(299)) and office.states() == {DAY: "published"}
    desk.act(desk.follow("/", "Release"))
    assert office.states() == {DAY: "stale"} and "submitted" not in desk.text("/")
    send(meter_of_l(5))
    desk.act("/act/release?event=6&reject=1")
    assert [row[3] for row in own.rows("/portal/meters", "sent")] == ["rejected", "released"]
    assert office.sql("select mwh from meter where location = 'L' and hour = 1") == [("299.000",)]


def test_a_token_fetches_its_participants_documents_until_it_is_revoked(office):
    own = Console(office, "g@example.org")
    token = re.search(r"settle_[\w-]+", own.send("/portal/tokens", "token", label="Nightly").text)[0]
    assert not any(token.encode() in each.read_bytes() for each in office.store.rglob("*") if each.is_file())
    script = TestClient(own.client.app, base_url="http://127.0.0.1", headers={"Authorization": f"Bearer {token}"})
    [listed] = json.loads(script.get("/portal/documents.json").text)
    assert script.get(listed["path"]).content == (office.store / f"statements/{DAY}/v1/G_OWNER.csv").read_bytes()
    for refused in ("/portal/documents.json?participant=L_OWNER", "/portal/tokens", "/events"):
        assert script.get(refused).status_code == 403
    assert script.post("/portal/tokens").status_code == 403
    revoking = own.page("/portal/tokens").xpath(".//form[contains(@action, 'revoke')]")[0]
    own.waited(own.client.post(revoking.action, data=dict(revoking.form_values())))
    assert script.get(listed["path"]).status_code == 401


def test_a_token_ends_with_the_role_of_the_person_who_made_it(office):
    own = Console(office, "g@example.org")
    token = re.search(r"settle_[\w-]+", own.send("/portal/tokens", "token", label="Nightly").text)[0]
    settings = office.store / "settlement.toml"
    settings.write_text(settings.read_text().replace("g@example.org", "another@example.org"))
    script = TestClient(own.client.app, base_url="http://127.0.0.1", headers={"Authorization": f"Bearer {token}"})
    assert script.get("/portal/documents.json").status_code == 403


def test_a_released_file_ends_no_hold_of_a_refused_one_with_its_name(office, tmp_path):
    office.configure("[inbox]\nquiet_seconds = 0\n")
    (nights := Nights(office, tmp_path / "inbox")).send("meter.csv", meter_of_l("much"))
    nights.take("2013-06-19")
    (path := tmp_path / "meter.csv").write_text(meter_of_l(299))
    sent = settlement.submit(path, participant="L_OWNER", store=office.store)
    office("release", sent.event, "--reason", "Checked")
    assert office.states() == {DAY: "held"}


def test_a_fault_of_the_store_is_not_told_to_a_participant(office, monkeypatch):
    def fail(*_, **__):
        raise SetBackError("Invoice 7 of L_OWNER is lost")

    monkeypatch.setattr("settlement.web.portal.sending.open_dispute", fail)
    said = Console(office, "g@example.org").send(LINE, "dispute", ground="beyond_control", note="A mill").text
    assert "in the server" in said and "L_OWNER" not in said
