"""The two baselines. Each only validates, commits the bytes to SQLite with full durability, and acknowledges.

python -m tests.benchmarks.receivers spyne|bare PORT FILE
"""

import sqlite3
import sys
import threading
from pathlib import Path

from lxml import etree

from gateway.taf.schema import profile_source

NAMESPACE = "http://www.era.europa.eu/schemes/TAFTSI/3.5"
SERVICE = "http://uic.cc.org/UICMessage"
OFFICIAL = Path(__file__).parents[3] / "shared/schemas/sector-3.5.0.0/taf_cat_complete_sector.xsd"
ACKNOWLEDGEMENT = (
    "<LI_TechnicalAck><ResponseStatus>ACK</ResponseStatus><AckIndentifier>ACKID{}</AckIndentifier></LI_TechnicalAck>"
)
ENVELOPE = (
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
    f'<u:UICMessageResponse xmlns:u="{SERVICE}"><return>{{}}</return></u:UICMessageResponse></s:Body></s:Envelope>'
)


class Inbox:
    def __init__(self, file):
        source = etree.parse(OFFICIAL) if OFFICIAL.exists() else etree.XML(profile_source(NAMESPACE).encode())
        self._schema = etree.XMLSchema(source)
        self._writing = threading.Lock()
        self._database = sqlite3.connect(file, isolation_level=None, check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;CREATE TABLE inbox (identifier TEXT UNIQUE, body BLOB)"
        )

    def take(self, message, body):
        self._schema.assertValid(message)
        identifier = message.findtext("{*}MessageHeader/{*}MessageReference/{*}MessageIdentifier")
        with self._writing:
            self._database.execute("INSERT OR IGNORE INTO inbox VALUES (?, ?)", (identifier, body))
        return ACKNOWLEDGEMENT.format(identifier)


def bare(inbox, port):
    import uvicorn

    parser = etree.XMLParser(resolve_entities=False)

    async def application(scope, receive, send):
        body, more = b"", True
        while more:
            event = await receive()
            body, more = body + event.get("body", b""), event.get("more_body", False)
        message = etree.fromstring(body, parser).find("{*}Body/{*}UICMessage/message")[0]
        answer = ENVELOPE.format(inbox.take(message, body)).encode()
        headers = [(b"content-type", b"text/xml"), (b"content-length", b"%d" % len(answer))]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": answer})

    uvicorn.run(application, port=port, lifespan="off", log_level="error", access_log=False)


def spyne(inbox, port):
    from cheroot.wsgi import Server
    from spyne import AnyXml, Application, ServiceBase, Unicode, rpc
    from spyne.protocol.soap import Soap11
    from spyne.server.wsgi import WsgiApplication

    class Receiver(ServiceBase):
        @rpc(AnyXml, Unicode, _returns=AnyXml, _out_variable_name="return")
        def UICMessage(context, message, encoding):
            return etree.XML(inbox.take(message, etree.tostring(message)))

    application = Application([Receiver], SERVICE, in_protocol=Soap11(), out_protocol=Soap11())
    Server(("127.0.0.1", port), WsgiApplication(application), request_queue_size=64).safe_start()


if __name__ == "__main__":
    kind, port, file = sys.argv[1:]
    {"bare": bare, "spyne": spyne}[kind](Inbox(file), int(port))
