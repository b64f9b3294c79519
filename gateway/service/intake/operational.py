"""Decides a message about a restriction or a running train. It is only stored here, and followed up later."""

import uuid

from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.errors import Code, Problem
from gateway.domain.restrictions import register
from gateway.domain.restrictions.register import Mode
from gateway.domain.restrictions.restriction import Cancellation, Restriction
from gateway.domain.running.report import Report, require_reporter
from gateway.service.decision.outgoing import queued
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.intake.incoming import IncomingMessage
from gateway.store import journal, restrictions, running
from gateway.taf.operation_names import TCR_RESPONSE
from gateway.taf.operations import writer


def accept(work: UnitOfWork, incoming: IncomingMessage) -> None:
    """Raises a Refusal before it has changed anything. A report gets no receipt."""
    content, im = incoming.content, incoming.partner.company
    if isinstance(content, Report):
        require_reporter(work.corridor, im, content)
        running.add(work.connection, [content], work.now)
    elif isinstance(content, Restriction | Cancellation):
        # An IM that sends for other companies enters their restrictions as its own.
        if isinstance(content, Restriction) and incoming.partner.may_send_for(content.im):
            content = replace(content, im=im)
        restrictions.lock(work.connection)
        stored = restrictions.get(work.connection, [content.id]).get(content.id)
        mode, restriction, remark = register.enter(content, stored, work.corridor, work.now, im)
        remarks = [Problem(Code.SUPERSEDED, remark, warning=True)] * bool(remark)
        if mode is not Mode.IGNORE:
            restrictions.save(work.connection, [restriction])
        if mode in (Mode.NEW, Mode.UPDATE) and (unknown := register.unknown_places(restriction, work.corridor)):
            text = f"It is kept, but {' and '.join(unknown)} is neither in the location list nor in the catalogue."
            remarks.append(Problem(Code.NOT_PLACED, text, warning=True))
        respond(work, incoming, (*incoming.warnings, *remarks), mode)


def respond(
    work: UnitOfWork, incoming: IncomingMessage, problems: tuple[Problem, ...], mode: Mode = Mode.IGNORE
) -> None:
    assert incoming.restriction
    partner, identifier = incoming.partner, str(uuid.uuid4())
    heading = writer.Heading(
        work.corridor.company, partner.company, identifier, work.now, writer.sector(partner.dialect)
    )
    xml = writer.response(heading, incoming.restriction, mode, problems)
    # To delivery it is a receipt or an error: nothing waits for an answer to it.
    step = Step.RECEIPT if all(each.warning for each in problems) else Step.ERROR
    entry = queued(work.corridor.company, partner.company, identifier, "", None, work.now)
    entry.name, entry.step, entry.answers = TCR_RESPONSE, step.value, incoming.identifier
    work.rows.append(journal.row_of(entry, xml, lane=str(incoming.restriction)))
