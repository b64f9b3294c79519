"""Mail to applicants: written into the outbox like any message, and sent by SMTP."""

import re
import smtplib
import ssl
from datetime import datetime
from email import message_from_bytes, policy
from email.message import EmailMessage
from email.utils import parseaddr

from gateway import config
from gateway.service.partners import revealed
from gateway.soap.client import Kind, Reply

# Seven-bit, so that every server takes it as it is.
_POLICY = policy.SMTP.clone(cte_type="7bit")
_ADDRESS = re.compile(r"[\w'+&%-]+(\.[\w'+&%-]+)*@[\w-]+(\.[\w-]+)*", re.ASCII)
_MEANT_FOR = "X-Meant-For"


def compose(sender: str, to: str, subject: str, text: str, identifier: str, at: datetime) -> bytes:
    """The address may come from an applicant's message, so it is one address and adds no header."""
    mail = EmailMessage(_POLICY)
    mail["From"] = _one_line(sender)
    # Any other text would be bent into some address that nobody meant. The mail is then a dead letter.
    mail["To" if _ADDRESS.fullmatch(to.strip()) else _MEANT_FOR] = _one_line(to)
    mail["Subject"] = _one_line(subject)
    mail["Date"] = at
    mail["Message-ID"] = f"<{identifier}@{parseaddr(sender)[1].partition('@')[2] or 'localhost'}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(text)
    return mail.as_bytes()


def _one_line(text: str) -> str:
    return " ".join(text.split())


class MailLine:
    def __init__(self, server: config.Mail, timeout: float) -> None:
        self._server = server
        self._timeout = timeout

    def send(self, payload: bytes, identifier: str) -> Reply:
        mail = message_from_bytes(payload, policy=_POLICY)
        if not (to := str(mail.get("To", ""))):
            return Reply(Kind.NACK, f"Not sent: {str(mail[_MEANT_FOR])!r} is not one plain mail address.")
        try:
            self._hand_over(to, payload)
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

    def _hand_over(self, to: str, payload: bytes) -> None:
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
