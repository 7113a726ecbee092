"""What a run shows: progress while it lasts, and then what it made. The log keeps the rest."""

import logging
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent


def _on_claims(page: str) -> list[str]:
    rows = re.findall(r"^\| (.*?) \| .* \| (.*?) \| \**(holds|fails|inconclusive)\b", page, re.M)
    others = [
        f"  {verdict}: {claim} ({figure})" for claim, figure, verdict in rows if verdict != "holds"
    ]
    return [f"{len(rows) - len(others)} of {len(rows)} tested claims hold; see claims.md.", *others]


class Console(logging.Filter):
    """Between `open` and `close`, the terminal gets only progress, warnings and errors."""

    def __init__(self, logger: logging.Logger) -> None:
        super().__init__()
        self.logger, self.tenths = logger, 0

    def open(self) -> None:
        if not self.logger.isEnabledFor(logging.DEBUG):  # as with --verbose
            for handler in self.logger.handlers:
                if not isinstance(handler, logging.FileHandler):
                    handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        facts = vars(record)
        if facts.get("event") != LogEvent.PROGRESS:
            return record.levelno > logging.INFO
        before, self.tenths = self.tenths, 10 * facts["done"] // facts["total"]
        if self.tenths == before and sys.stderr.isatty():
            print(f"{facts['done']} of {facts['total']} steps", end="\r", file=sys.stderr)
        return self.tenths > before

    def close(self) -> None:
        for handler in self.logger.handlers:
            handler.removeFilter(self)

    def summarise(self, results: Path, names: Iterable[str]) -> None:
        """Say which of these published files now exist, and how the claims came out."""
        made = {Path(name) for name in names if (results / name).exists()}
        shelves = Counter(str(each.parent) for each in {path.with_suffix("") for path in made})
        parts = [f"{n} in {shelf}/" for shelf, n in sorted(shelves.items()) if shelf != "."]
        lines = [f"The results are in {results}{': ' if parts else ''}{', '.join(parts)}."]
        if Path("claims.md") in made:
            page = (results / "claims.md").read_text("utf-8")
            lines += _on_claims(page)
        for verdict in sorted(each for each in made if each.parent.name == "verdicts"):
            lines += ["", f"The verdict in {verdict}:", (results / verdict).read_text("utf-8")]
        if Path("findings.html") in made:
            lines.append(f"Start with {results / 'findings.html'}.")
        self.logger.info("\n".join(lines))
