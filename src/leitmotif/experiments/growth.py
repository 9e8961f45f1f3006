"""The default model grows with its corpus. `conf/large.yaml` says to what."""

import copy
from collections.abc import Sequence

import yaml

from leitmotif.corpus.recordings import Passage
from leitmotif.experiments.config import Config, compose, flatten, setting_key
from leitmotif.io.resources import bundled
from leitmotif.models.registry import JUDGED

LARGE_HOURS, LARGE_STATEMENTS = 6, 1000


def is_large(passages: Sequence[Passage]) -> bool:
    """By the labels alone, since what is computed from the audio depends on the answer."""
    seconds, statements = 0.0, 0
    for passage in passages:
        first, end = passage.span()
        if own := [event for event in passage.recording.instances if first <= event.start < end]:
            seconds += max(event.end for event in own) - min(event.start for event in own)
            statements += len(own)
    return seconds >= 3600 * LARGE_HOURS and statements >= LARGE_STATEMENTS


def grown(config: Config, overrides: Sequence[str], large_corpus: bool = False, stored: Config | None = None) -> Config:
    """A run that is carried on keeps the size that is `stored`, whatever a later release would choose."""
    given = {setting_key(word) for word in overrides} - {"model"}
    wanted = (stored or config)["model"].get("memory") or (large_corpus and "model.memory" not in given)
    if not wanted or config["model"]["name"] != JUDGED:
        return config
    large = yaml.safe_load((bundled("conf") / "large.yaml").read_text(encoding="utf-8"))
    usual, former, config = dict(flatten(compose("train"))), dict(flatten(stored or {})), copy.deepcopy(config)
    for key, value in flatten(large):
        group, name = key.split(".")
        if not given & {group, key} and config[group][name] == usual[key]:
            config[group][name] = former.get(key, usual[key]) if stored else value
    return config
