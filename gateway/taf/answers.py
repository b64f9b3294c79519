"""The parts of receipts and errors. They are valid whatever was wrong with the message they answer."""

from datetime import UTC, datetime

from gateway.domain.acts import Act, Reference, Step
from gateway.domain.errors import Code, Problem
from gateway.taf.carried import escaped, tagged
from gateway.taf.header import UNKNOWN_TIME
from gateway.taf.steps import MESSAGE_TYPES
from gateway.taf.texts import MAX_TEXT, continued

MAX_ERRORS = 100

_NOTHING = Reference("", "", UNKNOWN_TIME)
_ROOTS = {type: name for name, type in MESSAGE_TYPES.items()}
_FUNCTIONAL = 1


def reference_xml(reference: Reference) -> str:
    type = reference.type if 0 < len(reference.type) <= 4 else "0"
    return (
        f"<MessageReference><MessageType>{escaped(type)}</MessageType>"
        f"<MessageTypeVersion>{escaped(reference.version[:25])}</MessageTypeVersion>"
        f"<MessageIdentifier>{_identifier(reference)}</MessageIdentifier>"
        f"<MessageDateTime>{_instant(reference.sent_at)}</MessageDateTime></MessageReference>"
    )


def related_reference_xml(reference: Reference | None) -> str:
    reference = reference or _NOTHING
    digits = reference.type.isascii() and reference.type.isdigit() and len(reference.type) <= 4
    return (
        f"<RelatedReference><RelatedType>{(digits and int(reference.type)) or 9999}</RelatedType>"
        f"<RelatedIdentifier>{_identifier(reference)}</RelatedIdentifier>"
        f"<RelatedMessageDateTime>{_instant(reference.sent_at)}</RelatedMessageDateTime></RelatedReference>"
    )


def errors_xml(act: Act) -> str:
    """An ErrorMessage has no free text of its own, so the act's texts become further entries."""
    code = Code.CANNOT_BE_BUILT if act.step is Step.CANNOT_BUILD else Code.FORWARDED
    like = act.problems[0] if act.problems else Problem(code, "", warning=act.step is Step.UPDATE)
    problems = [
        *act.problems,
        *(Problem(like.code, text, warning=like.warning) for text in act.texts if text),
    ]
    if len(problems) > MAX_ERRORS:
        rest = problems[MAX_ERRORS - 1 :]
        warning = all(problem.warning for problem in rest)
        problems[MAX_ERRORS - 1 :] = [Problem(rest[0].code, f"There are {len(rest)} more.", warning=warning)]
    root = _ROOTS.get(act.answers.type, "*") if act.answers else "*"
    return "".join(_error(problem, root) for problem in problems or [like])


def _error(problem: Problem, root: str) -> str:
    xpath = problem.xpath if problem.xpath[:1] in ("", "/") else f"/{root}/{problem.xpath}"
    start = (
        f"<Error>{tagged('TagReference', xpath)}<TypeOfError>{_FUNCTIONAL}</TypeOfError>"
        f"<Severity>{1 if problem.warning else 2}</Severity><ErrorCode>{problem.code:d}</ErrorCode>"
    )
    texts = continued(problem.text or "No reason was given.")
    return "".join(f"{start}{tagged('FreeTextField', text)}</Error>" for text in texts)


def _identifier(reference: Reference) -> str:
    return escaped(reference.identifier[:MAX_TEXT]) or "unknown"


def _instant(moment: datetime) -> str:
    east = moment.utcoffset()
    # XML knows zones of whole minutes, up to 14 hours from UTC.
    if east and (east.total_seconds() % 60 or abs(east.total_seconds()) > 14 * 3600):
        moment = moment.astimezone(UTC)
    return moment.isoformat()
