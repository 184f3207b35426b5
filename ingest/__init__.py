"""Files in and out: tables become lists, and lists become plain OAI-ORE."""

from orelist.ingest.importing import ImportSummary, import_file
from orelist.ingest.ore import export

__all__ = ["ImportSummary", "export", "import_file"]
