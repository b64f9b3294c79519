"""Composes mail to applicants for the outbox, and sends it by SMTP."""

import binascii
import re
import smtplib
import ssl
from datetime import datetime
from email import message_from_bytes, policy
from email.header import Header
from email.utils import format_datetime, formataddr, parseaddr

from gateway import config
from gateway.config.clients import revealed
from gateway.soap.client import Kind, Reply

_LONGEST_LINE = 900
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
        except OSError as error:
            # Even a lasting refusal of our login or address is ours to mend, and the mail should then go out.
            return Reply(Kind.RETRY, f"The mail server did not take it: {error}")
        return Reply(Kind.ACK, "")

    def close(self) -> None:
        """Each mail has a connection of its own."""

    def _submit(self, to: str, payload: bytes) -> None:
        server = self._server
        with smtplib.SMTP(server.host, server.port, timeout=self._timeout) as smtp:
            if server.starttls:
                smtp.starttls(context=ssl.create_default_context())
            if server.user:
                smtp.login(server.user, revealed(server.password) or "")
            smtp.sendmail(parseaddr(server.sender)[1], [to], payload)


def _refused(code: int, text: bytes | str) -> Reply:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return Reply(Kind.NACK if code >= 500 else Kind.RETRY, f"The mail server answered {code} {words}")
