"""Read config files and lay them over the defaults."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

import yaml

from beambook.errors import InputError
from beambook.io.text import encoding_of
from beambook.paths import ROOT
from beambook.study.base import laid_over, nearest, validated
from beambook.study.config import Config, Target, paths_in


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Refuses a key given twice, where YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text(encoding_of(path), errors="replace")
        data = yaml.load(text.rstrip("\x1a"), _Loader)
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from error
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\n\t" in text else ""
        raise InputError(f"{path}{line} is not valid YAML: {error.problem}{hint}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not a YAML text file") from error
    if not isinstance(data, dict | None):
        raise InputError(f"{path} must hold config keys and values")
    if "\ufffd" in str(data):  # a legacy code page does no harm in comments, but it does in values
        raise InputError(f"{path} has names or values that are not UTF-8; save it as UTF-8")
    return data or {}


def _with_nulls(value: Any) -> Any:
    """Nested values of --config arrive as text."""
    if isinstance(value, Mapping):
        return {str(key): _with_nulls(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_nulls(each) for each in value]
    return None if value in ("null", "None", "~") else value


def _check_names(config: Config) -> None:
    for name, scenario in config.scenarios.items():
        if scenario is not None:
            config.scenario(name, "scenarios")
    choices = [*get_args(Target), "claims", *config.figures]
    for name in config.make:
        if name not in choices:
            raise InputError(
                f"config key 'make' lists '{name}', which is no target or figure; "
                f"{nearest(name, choices)}"
            )
    for claim, name in (config.claims.plain() if config.claims else {}).items():
        if name is not None and name not in config.figures:
            raise InputError(
                f"config key 'claims.{claim}' names no figure; {nearest(name, config.figures)}"
            )
        figure = config.figures.get(name)
        if figure and claim == "convergence" and figure.kind != "convergence":
            raise InputError("config key 'claims.convergence' must name a figure of that kind")
        if figure and claim != "convergence" and figure.kind not in ("sweep", "table"):
            raise InputError(f"config key 'claims.{claim}' must name a sweep or a table")


def _require_top_level(key: str) -> None:
    """Say where a key belongs that only a section has."""
    if key in Config.model_fields:
        return
    parts = tuple(key.split("."))
    defaults = Config().plain()
    if found := [path for path in paths_in(defaults) if path[-len(parts) :] == parts]:
        section, *inner = found[0]
        nested = "".join(f"{{{name}: " for name in inner) + "VALUE" + "}" * len(inner)
        raise InputError(
            f"config key '{key}' is unknown at the top; it belongs under {section}, as in "
            f"--config '{section}={nested}'"
        )
    raise InputError(f"config key '{key}' is unknown; {nearest(key, Config.model_fields)}")


def assigned(assignments: list[str]) -> dict[str, Any]:
    """The values of --config, as Snakemake reads them."""
    from snakemake.cli import parse_config

    for each in assignments:
        if "=" in each:
            _require_top_level(each.partition("=")[0])
    try:
        return dict(parse_config(assignments))
    except (ValueError, yaml.YAMLError) as error:
        raise InputError(f"--config: {error}") from error


def load_config(*layers: Path | Mapping[str, Any]) -> Config:
    """Merge files and mappings, each over those before it, and check the result."""
    data: dict[str, Any] = {}
    for layer in layers:
        keys = _with_nulls(read_yaml(layer) if isinstance(layer, Path) else layer)
        data = laid_over({} if keys.get("standalone") is True else data, keys)
    for key in data:
        _require_top_level(key)
    config = validated(Config, data)
    _check_names(config)
    return config


def load_study_config(
    files: Iterable[str | Path], changes: Mapping[str, Any], *, local: bool = True
) -> Config:
    """The default, a config.yaml in the current folder if `local`, `files`, and then `changes`."""
    paths = [ROOT / "config.yaml", *(Path().glob("config.yaml") if local else ()), *files]
    last_first = dict.fromkeys(Path(path).resolve() for path in reversed(paths))
    return load_config(*reversed(last_first), changes)
