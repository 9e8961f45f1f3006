"""From `conf/` and KEY=VALUE words to checked, typed settings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from leitmotif.core.errors import LeitmotifError, require, require_extra, unknown
from leitmotif.io.resources import bundled

T = TypeVar("T")
Config = dict[str, Any]

OVERRIDE = re.compile(r"(?P<sign>[+~]*)(?P<key>[A-Za-z_][\w./@-]*)=(?P<value>.*)", re.DOTALL)


def compose(name: str, overrides: Sequence[str] = ()) -> Config:
    require_extra("train", f"`{name}`", "hydra")
    import hydra
    from hydra.core.global_hydra import GlobalHydra
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    def composed(words: Sequence[str]) -> Config:
        config: Any = OmegaConf.to_container(hydra.compose(name, list(words)), resolve=True)
        return dict(config)

    words = [hydra_word(word) for word in overrides]
    callers = GlobalHydra.instance().hydra  # the calling program may be a Hydra application itself
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_dir(str(bundled("conf")), version_base="1.3"):
            known = list(_keys(composed([word for word in words if _key(word) in groups()])))
            for key in map(_key, words):
                if key not in (*known, *groups()) and not key.startswith("hydra"):
                    raise unknown("config key", key, known)
            return composed(words)
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error).partition("\n")[0]
        raise LeitmotifError(f"cannot apply the settings {' '.join(overrides)}: {cause}") from error
    finally:
        GlobalHydra.instance().hydra = callers


def groups() -> dict[str, list[str]]:
    folders = sorted(path for path in bundled("conf").iterdir() if path.is_dir())
    return {folder.name: sorted(path.stem for path in folder.glob("*.yaml")) for folder in folders}


def hydra_word(word: str) -> str:
    """Checks a group's option, and lets `split=` name any split of the user's splits.yaml."""
    key, value = _key(word), word.partition("=")[2]
    options = groups().get(key)
    if options is None:
        return word
    strangers = [option for option in value.split(",") if option not in options]
    if strangers and key == "split":
        return "split.name=" + ",".join("'" + name.replace("'", "\\'") + "'" for name in value.split(","))
    if strangers:
        raise unknown(key, strangers[0], options)
    return f"{key}={value}"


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


def _key(word: str) -> str:
    match = OVERRIDE.fullmatch(word)
    if not match or "~" in match["sign"]:
        raise LeitmotifError(f"'{word}' is not a setting of the form KEY=VALUE")
    return match["key"]
