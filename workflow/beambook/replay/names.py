"""The names of methods, without their code."""

from pathlib import Path

from beambook.errors import InputError

RIVALS = ("recent", "wiener", "prony", "lloyd")
BUILT_IN = ("mrt", "ebf", "cluster", "dft", *RIVALS, "paper", "planner", "clairvoyant")
USUAL = ("mrt", "ebf", "paper", "planner", "clairvoyant")
FOR_ONE = (*BUILT_IN, "tone")
FOR_SEVERAL = ("rzf", "turns", "paper", "planner", "clairvoyant")  # devices at once
KNOWN = tuple(dict.fromkeys(FOR_ONE + FOR_SEVERAL))
ALIASES = {"mms": "paper"}


def parsed(method: object) -> tuple[Path | None, str]:
    """The file of a method given as text, if it has one, and its name in results."""
    if isinstance(method, str):
        file, _, name = method.strip().rpartition(":")
        if file.endswith(".py") and name.isidentifier():
            return Path(file).expanduser(), name
        if not file and (name := ALIASES.get(name, name)) in KNOWN:
            return None, name
    raise InputError(
        f"a method must be one of {', '.join(KNOWN)}, or FILE.py:FUNCTION, not {method!r}"
    )
