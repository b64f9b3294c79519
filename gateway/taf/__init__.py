"""TAF TSI path messages to and from the domain's acts."""

from gateway.taf.dialects import Dialect
from gateway.taf.header import Header, peek, sketch
from gateway.taf.reader import Reading, read
from gateway.taf.writer import Written, message_name, write

__all__ = ["Dialect", "Header", "Reading", "Written", "message_name", "peek", "read", "sketch", "write"]
