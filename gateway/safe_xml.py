"""The only XML parser in the product: no DOCTYPE, no entities, no network, limited nesting."""

import codecs
import re
import threading

from lxml import etree

from gateway.domain.errors import GatewayError

Element = etree._Element

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_POSITION = re.compile(r", line \d+, column \d+$")
_NO_DOCTYPE = "A DOCTYPE is not accepted, because it can define entities. Remove it."

# lxml keeps every name that a thread has parsed until that thread ends. A thread that has met this much
# XML with new names in it leaves further parsing to threads that end at once.
_MAX_INTERNED_BYTES = 8_000_000


class _Thread(threading.local):
    """lxml locks a parser while it works, so each thread has its own."""

    def __init__(self) -> None:
        self.interned = 0
        # Without huge_tree, libxml2 refuses nesting deeper than 256.
        self.parser = etree.XMLParser(
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            huge_tree=False,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )


_thread = _Thread()
_names_kept = etree.memory_debugger.dict_size  # type: ignore[attr-defined]


class Unreadable(GatewayError):
    """The bytes are no XML that we accept."""

    exit_status = 1

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(f"Line {line}: {cause}" if line else cause)
        self.cause = cause
        self.line = line


def parse(data: bytes | str) -> Element:
    """The root element. Comments and processing instructions are removed, so that values stay whole."""
    source = _encoded(data)
    if not source or source.isspace():
        raise Unreadable("There is no XML: the content is empty.")
    try:
        root = _parse_in_bounded_memory(source)
    except etree.XMLSyntaxError as error:
        raise Unreadable(_cause(source, error), error.lineno) from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise Unreadable(_NO_DOCTYPE)
    return root


def _parse_in_bounded_memory(source: bytes) -> Element:
    if _thread.interned > _MAX_INTERNED_BYTES:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as throwaway:
            return throwaway.submit(lambda: etree.fromstring(source, _thread.parser)).result()
    names = _names_kept()
    try:
        return etree.fromstring(source, _thread.parser)
    finally:
        if _names_kept() > names:
            _thread.interned += len(source)


def _encoded(data: bytes | str) -> bytes:
    if isinstance(data, bytes):
        return data
    # Text is already decoded, so the encoding that it declares no longer applies. Line numbers stay.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), data.lstrip("\ufeff"))
    return text.encode(errors="surrogatepass")


def _cause(source: bytes, error: etree.XMLSyntaxError) -> str:
    detail = _POSITION.sub("", error.msg or "").strip().rstrip(".")
    if b"<!DOCTYPE" in source:
        return _NO_DOCTYPE
    if "Excessive depth" in detail:
        return "The XML is nested more than 256 elements deep."
    if "encoding" in detail.lower() and not source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return (
            "The bytes are not in the encoding that the XML declares, or UTF-8 if it declares none "
            f"({detail}). Save it as UTF-8, or declare its real encoding."
        )
    return f"This is not well-formed XML: {detail}."
