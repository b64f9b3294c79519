"""Who is signed in. A session lives in a sealed cookie, so it holds on every node and across restarts."""

import hmac
import json
import secrets
import time
from base64 import urlsafe_b64encode
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from cryptography.fernet import Fernet, InvalidToken

from gateway.config import Operator, Settings
from gateway.store import sessions
from gateway.store.database import Database


class Seal(Enum):
    """What a sealed text is for, and for how many seconds of real time it is good."""

    SESSION = 12 * 3600
    CATALOGUE = 3600
    LINK = 15 * 60
    NOTICE = 60


class Session(NamedTuple):
    """`id` is known only to the session's own pages, so a form that shows it was not forged by another site."""

    operator: Operator
    id: str


class Sessions:
    def __init__(self, settings: Settings, store: Database) -> None:
        self._settings = settings
        self._store = store

    @cached_property
    def _key(self) -> bytes:
        return sessions.key(self._store)

    def _derived(self, *parts: str) -> bytes:
        return hmac.digest(self._key, json.dumps(parts).encode(), "sha256")

    def _fernet(self, seal: Seal) -> Fernet:
        return Fernet(urlsafe_b64encode(self._derived("seal", seal.name)))

    def _proof(self, operator: Operator) -> str:
        """A value derived from the operator's token, so that a new token ends the old one's sessions and links."""
        token = operator.token.get_secret_value() if operator.token else ""
        return self._derived("operator", operator.name, token)[:16].hex()

    def seal(self, seal: Seal, text: str) -> str:
        return self._fernet(seal).encrypt(text.encode(errors="replace")).decode().rstrip("=")

    def opened(self, seal: Seal, sealed: str) -> str:
        """Return the sealed text, or "" if it is forged, expired or was sealed for another purpose."""
        if not sealed or not sealed.isascii():
            return ""
        try:
            padded = sealed + "=" * (-len(sealed) % 4)
            return self._fernet(seal).decrypt_at_time(padded, seal.value, int(time.time())).decode()
        except InvalidToken:
            return ""

    def link_key(self, operator: Operator) -> str:
        return self.seal(Seal.LINK, self._proof(operator))

    def invited(self, link_key: str) -> Operator | None:
        return self._operator(self.opened(Seal.LINK, link_key))

    def begin(self, operator: Operator) -> str:
        """The cookie of a new session."""
        return self.seal(Seal.SESSION, f"{self._proof(operator)} {secrets.token_hex(16)}")

    def resume(self, cookie: str) -> Session | None:
        proof, _, id = self.opened(Seal.SESSION, cookie).partition(" ")
        if not (operator := self._operator(proof)):
            return None
        with self._store.read() as connection:
            return None if sessions.has_ended(connection, id) else Session(operator, id)

    def of_bearer(self, operator: Operator) -> Session:
        """Make a session for a script, which shows its token with every request."""
        return Session(operator, self._derived("bearer", self._proof(operator)).hex())

    def end(self, session: Session) -> None:
        now = int(time.time())
        self._store.transact(lambda connection: sessions.end(connection, session.id, now, Seal.SESSION.value))

    def _operator(self, proof: str) -> Operator | None:
        known = self._settings.operators if proof else ()
        return next((each for each in known if hmac.compare_digest(proof, self._proof(each))), None)
