"""From `conf/` and KEY=VALUE words to checked, typed settings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from leitmotif.core.errors import LeitmotifError, file_error, require, require_extra, unknown
from leitmotif.io.resources import bundled

T = TypeVar("T")
Config = dict[str, Any]

OVERRIDE = re.compile(r"(?P<sign>[+~]*)(?P<key>[A-Za-z_][\w./@-]*)=(?P<value>.*)", re.DOTALL)
_OWN_FOLDER: ContextVar[Path | None] = ContextVar("own config folder", default=None)


def compose(name: str, overrides: Sequence[str] = ()) -> Config:
    require_extra("train", f"`{name}`", "hydra")
    from hydra.errors import HydraException
    from hydra.types import RunMode
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    def composed(words: Sequence[str]) -> Config:
        config = hydra.compose_config(name, list(words), RunMode.RUN, from_shell=False)
        values: Any = OmegaConf.to_container(
            OmegaConf.masked_copy(config, [k for k in config if k != "hydra"]), resolve=True
        )
        return dict(values)

    words, group_names = hydra_words(overrides), list(groups())
    try:
        with hydra_application() as hydra:
            base = composed([word for word in words if setting_key(word) in (*group_names, "model.name")])
            known, own_network = list(_keys(base)), ":" in str(base.get("model", {}).get("name"))
            for key in map(setting_key, words):
                is_argument = own_network and key.startswith("model.")
                if key not in (*known, *group_names) and not (key.startswith("hydra") or is_argument):
                    raise unknown("config key", key, known)
            return composed(
                [f"++{w.lstrip('+')}" if own_network and setting_key(w).startswith("model.") else w for w in words]
            )
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error).partition("\n")[0]
        raise LeitmotifError(f"cannot apply the settings {' '.join(overrides)}: {cause}") from error


@contextmanager
def hydra_application() -> Iterator[Any]:
    """Hydra without its own argument parser, which fails on Python 3.14, and with the user's config folder."""
    from hydra._internal.hydra import Hydra
    from hydra._internal.utils import create_config_search_path
    from hydra.core.global_hydra import GlobalHydra
    from hydra.version import setbase

    callers = GlobalHydra.instance().hydra  # the calling program may be a Hydra application itself
    GlobalHydra.instance().clear()
    setbase("1.3")
    try:
        path = create_config_search_path(None)
        for folder in _folders():
            path.prepend("leitmotif", f"file://{folder}")
        yield Hydra.create_main_hydra2("leitmotif", path)
    finally:
        GlobalHydra.instance().hydra = callers


@contextmanager
def own_configs(folder: Path | None) -> Iterator[None]:
    """Within this, the groups in `folder` join the bundled ones, and win over those of the same name."""
    if folder and not folder.is_dir():
        raise file_error(folder, "no such config folder")
    token = _OWN_FOLDER.set(folder.absolute() if folder else _OWN_FOLDER.get())
    try:
        yield
    finally:
        _OWN_FOLDER.reset(token)


def groups() -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for path in (path for folder in _folders() for path in folder.glob("*/*.yaml")):
        found.setdefault(path.parent.name, set()).add(path.stem)
    return {group: sorted(found[group]) for group in sorted(found) if group != "hydra"}


def hydra_words(words: Sequence[str]) -> list[str]:
    """Checks each group's option. `split=` may name any split of splits.yaml, and `model=` a `module:Class`."""
    own_network = any(setting_key(word) == "model" and ":" in word for word in words)
    options_by_group = groups()
    translated = []
    for word in words:
        key, value = setting_key(word), word.partition("=")[2]
        options = options_by_group.get(key)
        strangers = [option for option in value.split(",") if options and option not in options]
        quoted = ",".join("'" + name.replace("'", "\\'") + "'" for name in value.split(","))
        if strangers and key == "split":
            translated.append(f"split.name={quoted}")
        elif strangers and key == "model" and all(":" in name for name in value.split(",")):
            translated += ["model=own", f"++model.name={quoted}"]
        elif strangers:
            raise unknown(key, strangers[0], options or ())
        else:
            argument = own_network and key.startswith("model.")
            translated.append(f"{key}={value}" if options else f"++{word.lstrip('+')}" if argument else word)
    return translated


def _folders() -> list[Path]:
    return [bundled("conf"), *filter(None, [_OWN_FOLDER.get()])]


def section(config: Mapping[str, Any], key: str, kind: type[T]) -> T:
    """One part of the config as a dataclass; a value of the wrong type is named by its full key."""
    values = config[key]
    require(isinstance(values, dict), f"{key} is a group of settings; set one as {key}.NAME=VALUE")
    types = {field.name: field.type for field in fields(kind)}  # type: ignore[arg-type]
    for name, value in values.items():
        if name not in types:
            raise unknown("config key", f"{key}.{name}", (f"{key}.{known}" for known in types))
        check_type(f"{key}.{name}", value, types[name])
    return kind(**values)


def check_type(key: str, value: Any, kind: Any) -> None:
    whole_for_float = type(value) is int and isinstance(1.0, kind)
    fits = (isinstance(value, kind) or whole_for_float) and isinstance(value, bool) == (kind is bool)
    require(fits, f"{key} must be of type {getattr(kind, '__name__', kind)}, not '{value}'")


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _keys(config: Mapping[str, Any]) -> Iterator[str]:
    return (key for key, _ in flatten(config))


def setting_key(word: str) -> str:
    match = OVERRIDE.fullmatch(word)
    if not match or "~" in match["sign"]:
        raise LeitmotifError(f"'{word}' is not a setting of the form KEY=VALUE")
    return match["key"]
