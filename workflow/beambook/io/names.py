"""What the name of a variable, an axis or a column says about its role."""

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")

AXIS_WORDS = {
    "complex": "complex ri reim iq realimag",
    "run": "run experiment segment session trial campaign",
    "subcarrier": "subcarrier carrier sc frequency frequencie freq tone",
    "antenna": "antenna ant element hostname sensor port",
    "snapshot": "snapshot time timestamp t sample cycle frame packet measurement location position",
}
CHANNEL_WORDS = {"h", "csi", "cfr", "channel", "channels", "chan"}
POSITION_WORDS = {
    "pos",
    "position",
    "positions",
    "location",
    "locations",
    "loc",
    "xyz",
    "coords",
    "trajectory",
}
ANTENNA_WORDS = {"antenna", "antennas", "ant", "array", "element", "elements"}
FIXED_WORDS = ANTENNA_WORDS | {"bs", "ap", "scatterer", "scatterers", "available", "valid", "error"}
TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "datetime", "date", "seconds"}
SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
    **dict.fromkeys(["hour", "hours"], 3600.0),
    **dict.fromkeys(["day", "days"], 86400.0),
}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
PARTS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


def words(name: str) -> list[str]:
    """The lower-case words and numbers of a name, without the groups above it."""
    return [word.lower() for word in _WORD.findall(name.rsplit("/", 1)[-1].replace("µ", "u"))]


def axis_role(name: str) -> str | None:
    found = {word.removesuffix("s") for word in words(name)}
    roles = [role for role, known in AXIS_WORDS.items() if found & set(known.split())]
    return roles[0] if roles else None


def is_time(name: str) -> bool:
    found = set(words(name))
    return bool(found & TIME_WORDS) and found <= {
        *TIME_WORDS,
        *SECONDS,
        "unix",
        "utc",
        "stamp",
        "in",
    }


def is_run(name: str) -> bool:
    rest = [word for word in words(name) if word not in ("id", "index", "idx", "name", "number")]
    return len(rest) == 1 and axis_role(rest[0]) == "run"


def is_position(name: str) -> bool:
    found = set(words(name))
    return bool(found & POSITION_WORDS) and not found & FIXED_WORDS


def coordinate(name: str) -> tuple[str, str] | None:
    """('rover', 'x') for rover_x."""
    found = [word for word in words(name) if word not in METRES]
    axes = [word for word in found if word in ("x", "y", "z")]
    if len(axes) != 1 or set(found) & FIXED_WORDS or any(map(str.isdigit, found)):
        return None
    return " ".join(word for word in found if word != axes[0]), axes[0]


def unit(name: str, units: str, known: dict[str, float]) -> float:
    """The factor to SI that the `units` attribute, or else the end of the name, gives."""
    found = [word for word in words(units)[:1] + words(name)[-1:] if word in known]
    return known[found[0]] if found else 1.0


def pairs(names: list[str]) -> dict[str, str]:
    """Real part -> imaginary part, for names that differ only in re/im, real/imag, r/i or I/Q."""
    folded = {name.lower(): name for name in names}
    found: dict[str, str] = {}
    for real, imaginary in PARTS:
        for name in names:
            text = name.lower()
            for match in re.finditer(real, text):
                other = folded.get(text[: match.start()] + imaginary + text[match.end() :])
                if other and not {name, other} & {*found, *found.values()}:
                    found[name] = other
    return {name: found[name] for name in names if name in found}


def is_part(name: str) -> bool:
    """Whether the name marks a real or an imaginary part."""
    return bool(set(words(name)) & {"re", "im", "real", "imag", "imaginary"})
