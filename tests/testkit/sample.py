"""What the kit's tests share."""

from gateway.resources import FIXTURES
from gateway.testkit import Message

REQUEST = FIXTURES / "corridor" / "request.xml"
DOSSIER = "CR-3178-KOELNENTRON1-00-2028"


def request():
    return Message.load(REQUEST)


def scenario(folder, steps, **files):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "steps.txt").write_text(steps, encoding="utf-8")
    for name, content in files.items():
        (folder / f"{name}.xml").write_bytes(content)
    return folder
