"""The console over plain HTTP, for what needs no browser."""

import requests
from lxml import html

from gateway.resources import FIXTURES
from gateway.web.console import sign_in_link

REQUEST = FIXTURES / "corridor" / "request.xml"
KOELN = "CR-3178-KOELNENTRON1-00-2028"
OPERATORS = [{"name": "desk"}, {"name": "auditor", "role": "viewer"}]


def token_of(bench):
    return bench.settings.operators[0].token.get_secret_value()


class Client(requests.Session):
    """Takes paths. `served` has a `url` and a `gateway`."""

    def __init__(self, served, operator=None):
        super().__init__()
        self.trust_env = False
        self.base = served.url
        self.headers["Accept"] = "text/html"
        if operator:
            self.get(sign_in_link(served.gateway, "", operator))

    def request(self, method, path, **options):
        return super().request(method, self.base + path, timeout=30, **options)

    def read(self, path):
        answer = self.get(path)
        assert answer.status_code == 200, text_of(answer)
        return html.fromstring(answer.text)

    @property
    def csrf(self):
        return self.read("/check").xpath("string(//input[@name='csrf']/@value)")

    @property
    def is_signed_in(self):
        return self.get("/check", allow_redirects=False).status_code == 200

    def submit(self, path, files=None, **fields):
        return self.post(path, data={"csrf": self.csrf, **fields}, files=files)


def text_of(answer):
    return words(html.fromstring(answer.text))


def words(element):
    return " ".join(element.text_content().split())
