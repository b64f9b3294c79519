"""What a test waits for, and how near a message comes to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import indent

from gateway.domain.acts import Step
from gateway.taf.operations.reader import KINDS as OPERATIONAL_KINDS
from gateway.testkit.errors import BadStep
from gateway.testkit.harness.target import Json
from gateway.testkit.messages.comparison import Aliases, Comparison, Difference
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import unknown

KINDS = (*(step.value for step in Step), *OPERATIONAL_KINDS.values(), "warning", "invalid")
_SHOWN = 8


@dataclass(frozen=True)
class Expectation:
    """`like` is a whole message. Whatever is left empty is not looked at."""

    kind: str = ""
    like: Message | None = None
    to: str = ""
    dossier: str = ""
    code: int | None = None
    text: str = ""
    elements: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind and self.kind not in KINDS:
            raise BadStep(unknown("kind of message", self.kind, KINDS))
        if self.code is not None and self.code < 1:
            raise BadStep(f"{self.code} is no error code, such as 7201.")

    def misses(self, message: Message, aliases: Aliases) -> list[Difference]:
        root = f"/{message.header.name}"
        stated = (
            (root, self.kind, message.kind),
            (f"{root}/MessageHeader/Recipient", self.to, message.header.recipient),
            (f"{root}/Identifiers", self.dossier, message.dossier),
        )
        found = [Difference(*each) for each in stated if each[1] not in ("", each[2])]
        problems = [problem for problem in message.problems if self.code in (None, problem.code)]
        if self.code and not problems:
            codes = ", ".join(f"{problem.code:d}" for problem in message.problems)
            found.append(Difference(f"{root}/Error/ErrorCode", str(self.code), codes or "(nothing)"))
        texts = [problem.text for problem in problems or message.problems] or message.values("FreeTextField")
        if self.text and self.text not in " ".join(texts):
            found.append(Difference(f"{root}//FreeTextField", f"…{self.text}…", " ".join(texts) or "(nothing)"))
        for path, value in self.elements.items():
            values = message.values(path)
            # Nothing is absent from a location that is not there itself.
            holder = path.rpartition("]/")[0]
            if not value and holder and not message.find(f"{holder}]"):
                found.append(Difference(f"{root}//{holder}]", "an element", "(nothing)"))
            elif (value not in values) if value else values:
                actual = ", ".join(dict.fromkeys(values)) or "(nothing)"
                found.append(Difference(f"{root}//{path}", value or "(nothing)", actual))
        return found + (Comparison(self.like.root, message.root, aliases).differences if self.like else [])

    def nearest(self, messages: Sequence[Message], aliases: Aliases) -> Message | None:
        """The right partner and kind count for more than any number of equal values."""
        to = self.to or (self.like.header.recipient if self.like else "")
        kind = self.kind or (self.like.kind if self.like else "")

        def distance(message: Message) -> tuple[bool, bool, bool, bool, int]:
            misses = len(self.misses(message, aliases))
            other_name = bool(self.like and self.like.header.name != message.header.name)
            elsewhere = to not in ("", message.header.recipient)
            return misses > 0, elsewhere, other_name, kind not in ("", message.kind), misses

        return min(messages, key=distance, default=None)

    def explain(self, messages: Sequence[Message], aliases: Aliases) -> str:
        if not (nearest := self.nearest(messages, aliases)):
            return "No message came."
        misses = self.misses(nearest, aliases)
        lines = [
            f"No message matches. The nearest is the {nearest}",
            *(indent(str(m), "  ") for m in misses[:_SHOWN]),
        ]
        if len(misses) > _SHOWN:
            lines.append(f"  and {len(misses) - _SHOWN} more differences")
        others = [message for message in messages if message is not nearest]
        return "\n".join(lines + (["Also came:", listed(others)] if others else []))


def listed(messages: Sequence[Message]) -> str:
    more = [f"  and {len(messages) - _SHOWN} more"] if len(messages) > _SHOWN else []
    return "\n".join([*(f"  {message}" for message in messages[:_SHOWN]), *more])


def has_fields(record: Json, wanted: Mapping[str, object]) -> bool:
    """Whether a finding from the API has the wanted fields. A wanted text need only be part of the actual one."""
    for key in wanted.keys() - record.keys():
        raise BadStep(unknown("field of a finding", key, list(record)))
    return all(
        str(value) in record[key] if key == "text" else _plain(value) == _plain(record[key])
        for key, value in wanted.items()
    )


def _plain(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_plain, value))
    return str(value).lower().removesuffix(".0")
