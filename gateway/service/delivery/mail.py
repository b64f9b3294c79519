"""Composes mail to applicants for the outbox, and sends it by SMTP."""

import base64
import binascii
import re
import smtplib
import ssl
from contextlib import closing, suppress
from datetime import datetime
from email import message_from_bytes, policy
from email.header import Header
from email.utils import format_datetime, formataddr, parseaddr

from gateway import config
from gateway.config.clients import revealed
from gateway.soap.client import Kind, Reply

_LONGEST_LINE = 900
_QUIT_SECONDS = 2
_ADDRESS = re.compile(r"[\w'+&%-]+(\.[\w'+&%-]+)*@[\w-]+(\.[\w-]+)*", re.ASCII)
_MEANT_FOR = "X-Meant-For"


def compose(sender: str, to: str, subject: str, text: str, identifier: str, at: datetime) -> bytes:
    """The address may come from an applicant's message, so it is one address and adds no header."""
    name, address = parseaddr(_one_line(sender))
    headers = {
        "From": formataddr((name, address)) if address.isascii() else "",
        # Any other text would be bent into some address that nobody meant. The mail is then a dead letter.
        "To" if _ADDRESS.fullmatch(to.strip()) else _MEANT_FOR: _encoded(to),
        "Subject": _encoded(subject),
        "Date": format_datetime(at),
        "Message-ID": f"<{identifier}@{address.partition('@')[2] if _ADDRESS.fullmatch(address) else 'localhost'}>",
        "Auto-Submitted": "auto-generated",
        "MIME-Version": "1.0",
        "Content-Type": "text/plain; charset=utf-8",
        "Content-Transfer-Encoding": "quoted-printable",
    }
    # Pre-booking writes thousands, and EmailMessage takes as long for one as the rest of its dossier's work.
    head = "".join(f"{key}: {value}\n" for key, value in headers.items())
    body = binascii.b2a_qp("".join(f"{line}\n" for line in text.splitlines()).encode())
    return (f"{head}\n".encode() + body).replace(b"\n", b"\r\n")


def _encoded(text: str) -> str:
    line = _one_line(text)
    is_plain = line.isascii() and line.isprintable() and len(line) < _LONGEST_LINE and "=?" not in line
    return line if is_plain else Header(line, "utf-8").encode()


def _one_line(text: str) -> str:
    return " ".join(text.split())


class SmtpTransport:
    def __init__(self, server: config.Mail, timeout: float) -> None:
        self._server = server
        self._timeout = timeout

    def send(self, payload: bytes, identifier: str) -> Reply:
        mail = message_from_bytes(payload, policy=policy.default)
        if not (to := str(mail.get("To", ""))):
            return Reply(Kind.NACK, f"Not sent: {str(mail[_MEANT_FOR])!r} is not one plain mail address.")
        try:
            self._submit(to, payload)
        except smtplib.SMTPRecipientsRefused as error:
            return _refused(*error.recipients[to])
        except smtplib.SMTPDataError as error:
            return _refused(error.smtp_code, error.smtp_error)
        except (OSError, UnicodeError) as error:
            # Even a lasting refusal of our login or address is ours to mend, and the mail should then go out.
            return Reply(Kind.RETRY, f"The mail server did not take it: {error}")
        return Reply(Kind.ACK, "")

    def close(self) -> None:
        """Each mail has a connection of its own."""

    def _submit(self, to: str, payload: bytes) -> None:
        server = self._server
        # SMTP's own `with` raises if QUIT fails, and a mail that was accepted would be sent again.
        with closing(smtplib.SMTP(server.host, server.port, timeout=self._timeout)) as smtp:
            if server.starttls:
                smtp.starttls(context=ssl.create_default_context())
            if server.user:
                _log_in(smtp, server.user, revealed(server.password) or "")
            smtp.sendmail(parseaddr(server.sender)[1], [to], payload)
            with suppress(OSError):
                if smtp.sock:
                    smtp.sock.settimeout(_QUIT_SECONDS)
                smtp.quit()


def _log_in(smtp: smtplib.SMTP, user: str, password: str) -> None:
    """smtplib can only send ASCII credentials. Others go in UTF-8, as RFC 4616 has it."""
    if (user + password).isascii():
        smtp.login(user, password)
        return
    smtp.ehlo_or_helo_if_needed()
    answers = {"PLAIN": [f"\0{user}\0{password}"], "LOGIN": [user, password]}
    offered = re.findall(r"[\w-]+", smtp.esmtp_features.get("auth", "").upper())
    if not (mechanism := next((name for name in answers if name in offered), None)):
        raise smtplib.SMTPNotSupportedError("It offers neither AUTH PLAIN nor AUTH LOGIN.")
    code, text = smtp.docmd("AUTH", mechanism)
    for answer in answers[mechanism]:
        if code == 334:
            code, text = smtp.docmd(base64.b64encode(answer.encode(errors="surrogateescape")).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, text)


def _refused(code: int, text: bytes | str) -> Reply:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return Reply(Kind.NACK if code >= 500 else Kind.RETRY, f"The mail server answered {code} {words}")
