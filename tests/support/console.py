"""Reads the console's pages as a person does."""

import re
from decimal import Decimal
from urllib.parse import parse_qsl, urlsplit

from fastapi.testclient import TestClient
from lxml import html

from settlement.store.log import current_user
from settlement.web.access import Actor
from settlement.web.app import create_app

_AMOUNT = re.compile(r"(\u2212?)\$?([\d,]+\.\d\d)")


def amount_in(element):
    found = _AMOUNT.fullmatch(element.text_content().strip())
    return found and Decimal(found[2].replace(",", "")) * (-1 if found[1] else 1)


def text_of(element):
    return " ".join(element.text_content().split())


def client_of(store, user=None):
    """Signed in as that user, or else as the person who started the server."""
    actor = Actor(user or current_user(), is_owner=not user)
    return TestClient(create_app(store, lambda: actor, hosts=["127.0.0.1"]), base_url="http://127.0.0.1")


class Console:
    def __init__(self, shell, user=None):
        self.client = client_of(shell.store, user)

    def waited(self, answer):
        """A page that shows progress reloads itself."""
        while 'http-equiv="refresh"' in answer.text:
            answer = self.client.get(answer.url)
        return answer

    def send(self, address, form_id, files=None, **fields):
        """Fills in the form of a page, and presses its button."""
        form = html.fromstring(self.waited(self.client.get(address)).text).get_element_by_id(form_id)
        return self.waited(self.client.post(form.action, data=dict(form.form_values()) | fields, files=files))

    def act(self, address, files=None, **fields):
        """Looks at what an action would move, and then does it. Returns both pages' text."""
        shown = self.send(address, "act", files, **fields) if fields or files else self.waited(self.client.get(address))
        assert "What would move" in shown.text, text_of(html.fromstring(shown.text).find(".//main"))
        done = self.send(shown.url, "act", reason="Checked by phone")
        assert done.url.path.startswith("/jobs/"), done.text[-1500:]
        return [text_of(html.fromstring(each.text).find(".//main")) for each in (shown, done)]

    def page(self, address, status=200):
        answer = self.client.get(address)
        assert answer.status_code == status, (address, answer.status_code, answer.text[-600:])
        return html.fromstring(answer.text).find(".//main")

    def text(self, address, status=200):
        return text_of(self.page(address, status))

    def follow(self, address, words):
        """The address of the first link there that has these words."""
        return next(each.get("href") for each in self.page(address).iter("a") if words in text_of(each))

    def rows(self, address, table):
        """Those below the headings, as lists of their cells' text."""
        return [[*map(text_of, row)] for row in self.page(address).xpath(f".//table[@id='{table}']/tr")]

    def added_up(self, page, name):
        """The amount that has this id. If it is a table's total, the column's rows on all pages must add up to it."""
        cell = page.get_element_by_id(name)
        if cell.tag == "td":
            table, from_right, added = cell.getparent().getparent().get("id"), len([*cell.itersiblings()]), 0
            while True:
                rows = page.xpath(f".//table[@id='{table}']/tr[not(contains(@class, 'total'))]")
                added += sum(amount_in(row[-1 - from_right]) or 0 for row in rows)
                if not (further := page.xpath(".//a[@rel='next']/@href")):
                    break
                page = self.page(further[0])
            assert added == amount_in(cell)
        return amount_in(cell)

    def follow_every_amount(self, *addresses, one_line=None, within="/(?!events/|act/|portal)"):
        """Each linked amount must be the sum of the page that it opens. Returns how many there were, by kind of page.

        Other links are followed until each kind of address has been seen for each day and invoice. `one_line` gives the
        amount of a single line from its address, so that only one of each day and charge type need be opened. Only
        paths that start as `within` says are followed.
        """
        waiting, seen, claimed, shapes, counts = list(addresses), set(addresses), {}, set(), {}
        pages = {}
        while waiting:
            address = waiting.pop()
            pages[address] = page = self.page(address)
            for link in page.iter("a"):
                target, _, name = link.get("href").partition("#")
                parts, amount = urlsplit(target), amount_in(link)
                query = dict(parse_qsl(parts.query))
                target = f"{parts.path}?{'&'.join(sorted(parts.query.split('&')))}"
                if amount is not None:
                    kind = re.sub(r"[\d-]+", "0", parts.path)
                    counts[kind] = counts.get(kind, 0) + 1
                    assert claimed.setdefault((target, name), amount) == amount, (address, target)
                is_line = parts.path.endswith("/line") and parts.path.startswith("/days") and one_line
                if is_line and amount is not None:
                    assert one_line(parts.path.split("/")[2], query) == amount, (address, target)
                shape = (parts.path, query.get("charge_type")) if is_line else (parts.path, *sorted(query))
                is_page = re.fullmatch(rf"{within}[\w/-]*(?<!letter)", parts.path) and not query.keys() & {
                    "page",
                    "csv",
                }
                if is_page and target not in seen and (shape not in shapes or (amount is not None and not is_line)):
                    seen.add(target)
                    shapes.add(shape)
                    waiting.append(target)
        for (target, name), amount in claimed.items():
            assert target not in pages or self.added_up(pages[target], name) == amount, (target, name)
        return counts
