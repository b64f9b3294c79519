from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from gateway import config
from gateway.domain.decision import Mail
from gateway.service.delivery.mail import SmtpTransport
from tests.programs import free_port
from tests.service.rig import dossier_id, journal, request, send, until


class Mailbox:
    def __init__(self):
        self.verdicts, self.mail, self.logins = [], [], []
        self.farewell, self.hidden = "221 Bye", "none"

    def log_in(self, server, session, envelope, mechanism, shown):
        self.logins.append((mechanism, shown.login.decode(), shown.password.decode()))
        return AuthResult(success=shown.password != "fäux".encode(), handled=False)

    async def handle_EHLO(self, server, session, envelope, hostname, lines):
        session.host_name = hostname
        return [line.replace(f" {self.hidden}", "") for line in lines]

    async def handle_QUIT(self, server, session, envelope):
        return self.farewell

    async def handle_DATA(self, server, session, envelope):
        if self.verdicts:
            return self.verdicts.pop(0)
        self.mail.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"


@pytest.fixture
def mailbox():
    box, port = Mailbox(), free_port()
    server = Controller(box, hostname="127.0.0.1", port=port, authenticator=box.log_in, auth_require_tls=False)
    server.start()
    box.server = config.Mail(host="127.0.0.1", port=port, sender="C-OSS <oss@example.org>")
    yield box
    server.stop()


def post(gateway, *letters):
    send(gateway, request())
    gateway.dossier_actions.act_on(dossier_id(1), "ann", "test", lambda decision, _: decision.mail.extend(letters))
    gateway.start()
    until(gateway.idle)
    return journal(gateway, partner="mail")


def test_mail_waits_in_the_outbox_until_the_server_takes_it(open_gateway, mailbox):
    mailbox.verdicts = ["451 Later"]
    (line,) = post(
        open_gateway(mail=mailbox.server), Mail("desk@example.org", "Köln–Irún", "Pre-booked: Irún.\n.\nEnd")
    )
    ((to, mail),) = mailbox.mail
    assert (line.status, line.attempts, line.receipt_due) == ("delivered", 2, None)
    assert (to, mail["Subject"]) == (["desk@example.org"], "Köln–Irún")
    assert mail.get_content().splitlines() == ["Pre-booked: Irún.", ".", "End"]


def test_refused_mail_is_a_dead_letter_that_holds_back_no_other(open_gateway, mailbox):
    mailbox.verdicts = ["550 Never"]
    addresses = ["a@example.org", "no address", "(", "", "ü@example.org", "b@example.org"]
    lines = post(open_gateway(mail=mailbox.server), *(Mail(to, "s", "t") for to in addresses))
    assert [line.status for line in lines] == ["dead"] * 5 + ["delivered"]
    assert "550 Never" in lines[0].text


def test_accepted_mail_is_not_sent_again_when_quit_fails(open_gateway, mailbox):
    mailbox.farewell = "421 Shutting down"
    (line,) = post(open_gateway(mail=mailbox.server), Mail("a@example.org", "s", "t"))
    assert (line.status, line.attempts, len(mailbox.mail)) == ("delivered", 1, 1)


@pytest.mark.parametrize(("mechanism", "hidden"), [("PLAIN", "LOGIN"), ("LOGIN", "PLAIN")])
@pytest.mark.parametrize(("password", "kind"), [("plain", "ACK"), ("contraseña€", "ACK"), ("fäux", "RETRY")])
def test_a_password_may_have_accents(mailbox, mechanism, hidden, password, kind):
    mailbox.hidden = hidden
    server = config.Mail(**{**dict(mailbox.server), "user": "ann", "password": password})
    reply = SmtpTransport(server, 10).send(b"To: a@example.org\r\n\r\nt", "id")
    assert (reply.kind, mailbox.logins) == (kind, [(mechanism, "ann", password)])


def test_an_applicants_text_adds_no_header_and_no_recipient(open_gateway, mailbox):
    post(open_gateway(mail=mailbox.server), Mail("a@example.org", "s\r\nBcc: c@example.org", "t"))
    ((to, mail),) = mailbox.mail
    assert (to, mail["Bcc"], mail["Subject"]) == (["a@example.org"], None, "s Bcc: c@example.org")


def test_without_a_server_mail_is_kept_for_the_desk_to_read(gateway):
    (line,) = post(gateway, Mail("a@example.org", "Result", "Pre-booked."))
    assert line.status == "unsent"
    assert "Pre-booked." in gateway.messages.message(line.number).text
