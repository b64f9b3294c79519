import io
from zipfile import ZipFile

from tests.web.console.client import KOELN, Client


def test_a_dossiers_page_leads_to_its_evidence_file(bench):
    with Client(bench, "desk") as client:
        (link,) = client.read(f"/dossiers/{KOELN}").xpath("//a[text()='Evidence file']/@href")
        assert KOELN.encode() in ZipFile(io.BytesIO(client.get(link).content)).read("README.txt")
    with Client(bench) as stranger:
        assert stranger.get(link, allow_redirects=False).status_code != 200
