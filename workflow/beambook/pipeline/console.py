"""What a run shows: progress while it lasts, and then what it made. The log keeps the rest."""

import logging
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

KEPT = ("Complete log", "Report created", "Terminating", "Will exit")


class Console(logging.Filter):
    """A filter on Snakemake's terminal output. It lets all pass until `brief` is set."""

    def __init__(self, logger: logging.Logger, results: Path) -> None:
        super().__init__()
        self.logger, self.results, self.brief, self.step = logger, results, False, 0
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done"):
            record.msg += f"\nThe results are in {self.results}."
        if not self.brief or record.levelno > logging.INFO or hasattr(record, "always"):
            return True
        if "done" in (facts := vars(record)):  # a line of progress at every tenth
            before, self.step = self.step, 10 * facts["done"] // facts["total"]
            if self.step == before and sys.stderr.isatty():
                print(f"{facts['done']} of {facts['total']} steps", end="\r", file=sys.stderr)
            return self.step > before
        return str(record.msg).startswith(KEPT)

    def close(self, names: Iterable[str]) -> None:
        """Say which of these published files now exist, and how the claims came out."""
        made = {Path(name) for name in names if (self.results / name).exists()}
        shelves = Counter(str(each.parent) for each in {path.with_suffix("") for path in made})
        parts = [f"{n} in {shelf}/" for shelf, n in sorted(shelves.items()) if shelf != "."]
        lines = [f"The results are in {self.results}{': ' if parts else ''}{', '.join(parts)}."]
        if Path("claims.md") in made:
            page = (self.results / "claims.md").read_text("utf-8")
            failed = re.findall(r"^\| (.*?) \| .* \| (.*?) \| \*\*fails", page, re.MULTILINE)
            held = page.count("| holds |")
            lines.append(f"{held} of {held + len(failed)} tested claims hold; see claims.md.")
            lines += [f"  fails: {claim} ({figure})" for claim, figure in failed]
        if Path("findings.html") in made:
            lines.append(f"Start with {self.results / 'findings.html'}.")
        self.logger.info("\n".join(lines), extra={"always": True})
