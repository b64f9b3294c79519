from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import etree

from gateway import safe_xml
from gateway.safe_xml import Unreadable, parse


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE a><a/>", "DOCTYPE"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a b="&e;"/>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'.encode("utf-16"), "DOCTYPE"),
        (b"<a>" * 300 + b"</a>" * 300, "nested more than 256"),
        ("<a>Köln</a>".encode("latin-1"), "Save it as UTF-8"),
        (b"<a>\n<b></a>", "Line 2: This is not well-formed XML"),
        ("<a>\ud800</a>", "encoding"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(data, cause):
    with pytest.raises(Unreadable, match=cause):
        parse(data)


def test_comments_and_instructions_leave_a_value_whole():
    assert parse(b"<a>1<!-- or -->2<?note?>3</a>").text == "123"


def test_decoded_text_is_not_decoded_again_and_keeps_its_lines():
    root = parse('\ufeff\n<?xml version="1.0" encoding="ISO-8859-1"?>\n<a>Köln</a>')
    assert (root.text, root.sourceline) == ("Köln", 3)


def test_ever_new_names_do_not_fill_a_threads_memory(monkeypatch):
    monkeypatch.setattr(safe_xml, "_MAX_INTERNED_BYTES", 20_000)

    def names_kept():
        before = etree.memory_debugger.dict_size()
        for round in range(20):
            assert len(parse("<a>" + "".join(f"<n{round}x{n}/>" for n in range(1000)) + "</a>")) == 1000
        with pytest.raises(Unreadable, match="not well-formed"):
            parse("<a>")
        return etree.memory_debugger.dict_size() - before

    with ThreadPoolExecutor(1) as thread:
        assert 1000 < thread.submit(names_kept).result() < 4000
