"""IMs that each break one demand of the conformance suite. They are the simulator, with one thing changed."""

import threading
from contextlib import contextmanager

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.soap import envelope
from gateway.soap.client import Client, Kind
from gateway.testkit import Behaviour
from gateway.testkit.partners import endpoint
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.partners.variations import moved


class Im(SimulatedPartner):
    """`change` gets the message and each answer, and gives what is sent instead."""

    tries = 3
    exchange = endpoint._Exchange

    def __init__(self, change=lambda im, cause, answer: [answer], company="0094", interface="generic", **behaviour):
        super().__init__(company, "im", interface=interface, behaviour=Behaviour(**behaviour), run="faulty")
        self.change = change

    def answers(self, message):
        return [each for answer in super().answers(message) for each in self.change(self, message, answer)]


@contextmanager
def serving(im, answers_url):
    arrival, stop = threading.Event(), threading.Event()

    def work():
        while arrival.wait() and not stop.is_set():
            arrival.clear()
            for answer in (each for message in im.collect() for each in im.answers(message)):
                any(client.send(answer.xml, answer.header.identifier).kind is Kind.ACK for _ in range(im.tries))
                # The client would repeat by itself on a connection that it has kept.
                client.close()

    with Client(answers_url) as client, endpoint.Endpoint("127.0.0.1", 0, lambda *_: im, arrival) as server:
        server.RequestHandlerClass = im.exchange
        worker = threading.Thread(target=work)
        worker.start()
        try:
            yield server.url
        finally:
            stop.set()
            arrival.set()
            worker.join()


def dropping(kind, after=""):
    return Im(lambda im, cause, answer: [] if answer.kind == kind and after in ("", cause.kind) else [answer])


def editing(kind, **elements):
    return Im(lambda im, cause, answer: [answer.edited(elements) if answer.kind == kind else answer])


def rewriting(kind, path, after=""):
    def change(im, cause, answer):
        if answer.kind != kind or after not in ("", cause.kind):
            return [answer]
        return [im.write(replace(answer.act, path=path(answer.act.path)))]

    return Im(change)


def replying(change):
    """`change` gets the status and the body of each HTTP reply."""

    class Exchange(endpoint._Exchange):
        def _reply(self, status, body):
            super()._reply(*change(status, body))

    im = Im()
    im.exchange = Exchange
    return im


def booking_after(kind):
    offers = []

    def change(im, cause, answer):
        offers.extend([answer.act] * (answer.kind == "final_offer"))
        books = offers and (cause.kind, answer.kind) == (kind, "receipt")
        return [answer, im.write(replace(offers[-1], step=Step.BOOKED, ids=cause.act.ids))] if books else [answer]

    return Im(change)


def never_repeating():
    im = Im()
    im.tries = 1
    return im


class Forgetful(Im):
    def store(self, message):
        self._known.clear()
        return super().store(message)


class Polite(Im):
    def answers(self, message):
        header = message.header
        thanks = Act(step=Step.RECEIPT, sender=self.company, recipient=header.sender, answers=header.reference)
        return [self.write(thanks)] if header.is_answer else super().answers(message)


class Lenient(Im):
    """It mends what it cannot read, and offers."""

    def __init__(self, wrong, mended):
        super().__init__()
        self.wrong, self.mended = wrong, mended

    def answers(self, message):
        return super().answers(message.edited(self.mended(message)) if self.wrong in message.xml else message)


_BITMAP = "PathInformation/PlannedCalendar/BitmapDays"
_OFFSET = "PathInformation/PlannedJourneyLocation[1]/TimingAtLocation/Timing/Offset"

# What is wrong: how to make the IM, the case that must find it, and words of the reason.
FAULTY = {
    "no heartbeat": (
        lambda: replying(lambda status, body: (404, b"") if b"HEART" in body else (status, body)),
        "interface/heartbeat",
        "HTTP 404",
    ),
    "ACK of another message": (
        lambda: replying(lambda status, body: (status, body.replace(b"-", b"_") if b"ACKID" in body else body)),
        "interface/acknowledgement",
        "does not repeat",
    ),
    "no receipts": (lambda: dropping("receipt"), "interface/receipt", "a receipt that names"),
    "receipt of another message": (lambda: editing("receipt", RelatedIdentifier="1"), "interface/receipt", "names"),
    "withdrawal unconfirmed": (lambda: dropping("receipt", "withdrawal"), "annual/withdrawal", "the withdrawal"),
    "change ignored": (
        lambda: Im(lambda im, cause, answer: [] if cause.act.replaces and answer.act.path else [answer]),
        "annual/changed-request",
        "new times",
    ),
    "draft only": (lambda: Im(offer="draft"), "annual/final-offer", "a final offer"),
    "invalid offer": (lambda: editing("final_offer", TrainWeight="heavy"), "ad-hoc/offer", "TrainWeight"),
    "offer under our PA": (
        lambda: editing("final_offer", **{"PlannedTransportIdentifiers[5]/Company": "3768"}),
        "ad-hoc/offer",
        "no planned PA of the company 0094",
    ),
    "leaves too early": (lambda: Im(late=-40), "ad-hoc/borders", "7201"),
    "forgets midnight": (lambda: Im(forget_midnight=True), "ad-hoc/borders", "720"),
    "shorter train": (lambda: Im(length=300), "ad-hoc/borders", "7203"),
    "never books": (lambda: dropping("booked"), "ad-hoc/booking", "the booking"),
    "books other times": (lambda: rewriting("booked", lambda path: moved(path, 5)), "ad-hoc/booking", "other days or"),
    "answers receipts": (Polite, "ad-hoc/every-receipt", "never ends"),
    "books what was rejected": (lambda: booking_after("rejection"), "ad-hoc/rejection", "was rejected"),
    "keeps the old times": (
        lambda: rewriting("final_offer", lambda path: moved(path, -30), "modification"),
        "changes/modification",
        "7201",
    ),
    "cancels another day": (
        lambda: rewriting("cancellation_confirmed", lambda path: path.on(path.days.shifted(2))),
        "changes/cancelled-day",
        "confirms 2028-01-07",
    ),
    "takes a repeat as new": (Forgetful, "repeats/repeated-request", "taken as a new request"),
    "sends only once": (never_repeating, "repeats/repeated-answer", "whose connection was cut"),
    "ACK of broken XML": (
        lambda: replying(
            lambda status, body: (200, b"<ResponseStatus>ACK</ResponseStatus>") if status == 500 else (status, body)
        ),
        "bad-input/broken-xml",
        "It got ACK",
    ),
    "blames itself": (
        lambda: replying(lambda status, body: (status, envelope.fault("Oops", ours=True) if status == 500 else body)),
        "bad-input/broken-xml",
        "Oops",
    ),
    "reads any calendar": (
        lambda: Lenient(b">weekdays<", lambda message: {_BITMAP: message.values("BitmapDays")[0]}),
        "bad-input/invalid-request",
        "and yet there came",
    ),
    "reads any times": (
        lambda: Lenient(b"Offset>9<", lambda _: {_OFFSET: "0"}),
        "bad-input/impossible-request",
        "and yet there came",
    ),
}
# The others are found by waiting in vain, which a test keeps short.
FOUND_AT_ONCE = {"invalid offer", "books other times", "cancels another day", "reads any calendar", "reads any times"}
