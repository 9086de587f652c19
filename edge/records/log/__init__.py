"""The log: one SQLite file for each run or night, with the samples and everything made from them."""

from edge.records.log.folder import LogEntry, list_logs
from edge.records.log.reader import Log
from edge.records.log.writer import LogError, LogWriter

__all__ = ["Log", "LogEntry", "LogError", "LogWriter", "list_logs"]
