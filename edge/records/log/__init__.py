"""The log: one SQLite file for each run or night, with the samples and everything made from them."""

from edge.records.log.folder import LogEntry, list_logs
from edge.records.log.reader import Log
from edge.records.log.writer import LogError
from edge.records.log.writer import LogWriter as LogWriter

__all__ = ["Log", "LogEntry", "LogError", "list_logs"]
