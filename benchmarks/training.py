"""Loading excerpts, the size of a training run, and scoring at the Ring's size."""

import numpy as np

from leitmotif import Activity, Event, FeatureSettings
from leitmotif.core.activity import median_filtered, to_events
from leitmotif.core.measures import MeasureGrid
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import cell_counts, event_counts
from leitmotif.evaluation.thresholds import best_thresholds, grid_counts
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.files import write_text
from leitmotif.io.labels.writers import format_csv

from harness import Bench, leitmotif, report

LABELS = tuple("abcdefghijklmnopqrst")
ACT_SECONDS, ACT_MEASURES, ACT_INSTANCES = 4900, 2000, 325


def _instances(rng: np.random.Generator) -> list[Event]:
    return [
        Event(str(rng.choice(LABELS)), start, start + 3) for start in rng.uniform(0, ACT_SECONDS - 4, ACT_INSTANCES)
    ]


def loader(bench: Bench) -> None:
    import torch
    from torch.utils.data import DataLoader
    from torch.utils.flop_counter import FlopCounterMode

    from leitmotif.experiments.config import compose
    from leitmotif.experiments.settings import Settings
    from leitmotif.training.excerpts import EpochSampler, Source
    from leitmotif.training.fit import reuse_freed_memory
    from leitmotif.training.run import assemble

    reuse_freed_memory()
    recording = Recording("act", "", bench.wav(ACT_SECONDS), tuple(_instances(np.random.default_rng(0))))
    for name in ("invariant", "lstm"):
        settings = Settings.of(compose("train", [f"model={name}"]))
        sources, size = [Source.of(Passage(recording), LABELS, settings.input.cache())], settings.optim.batch_size
        module, data = assemble(settings, len(LABELS), sources, sources)
        batches = DataLoader(data.train, size, sampler=EpochSampler(len(data.train), 50 * size, 0, lambda: (0, 0)))
        batch = next(iter(batches))

        def step(module: torch.nn.Module = module, batch: object = batch) -> None:
            module.network(module.on_after_batch_transfer(batch, 0).features).sum().backward()

        step()
        loading, stepping = bench.in_turn(lambda batches=batches: sum(1 for _ in batches), step)
        share = loading / 50 / (stepping + loading / 50)
        report(f"{name}: a step {stepping:.3f} s, loading {share:.1%} of it")
        report(f"{name}: one loader gives {50 * size / loading:.0f} excerpts/s")
    for name in ("invariant", "lstm", "cnn"):
        network = assemble(Settings.of(compose("train", [f"model={name}"])), len(LABELS), sources, sources)[0].network
        with torch.backends.mkldnn.flags(enabled=False), FlopCounterMode(display=False) as counter:
            network(torch.rand(2, 431, 84)).sum().backward()
        report(f"{name}: {counter.get_total_flops() / 2e9:.2f} GFLOP to train on one excerpt")


def corpus_size(bench: Bench) -> None:
    """176 acts of 82 minutes. To spare the disk, their cache entries are links to one file, each mapped by itself."""
    from leitmotif.features.cache import FeatureCache

    folder, rng = bench.scratch / "large", np.random.default_rng(0)
    cache = FeatureCache(FeatureSettings(level_seconds=0.5))
    act = cache.get(bench.wav(ACT_SECONDS)).path
    for number in range(176):
        audio = folder / f"{number:03}.wav"
        write_audio(audio, np.full(9, number / 999), 22050)
        write_text(audio.with_suffix(".csv"), format_csv(_instances(rng)))
        entry = cache.get(audio).path
        entry.unlink()
        entry.hardlink_to(act)
    names = [f"'{number:03}'" for number in range(176)]
    write_text(
        folder / "splits.yaml",
        f"s: {{train: {{performances: [{','.join(names[1:])}]}}, val: {{performances: [{names[0]}]}}}}",
    )
    command = leitmotif(
        "train",
        "--data",
        folder,
        "--out",
        bench.scratch / "run",
        "--overwrite",
        "model=invariant",
        "trainer.max_steps=100",
    )
    ((seconds, peak),) = bench.processes(command, repeats=1)
    report(f"{176 * ACT_SECONDS / 3600:.0f} hours, 100 steps: {seconds:.0f} s, {peak:.0f} MB with the mapped pages")


def scoring(bench: Bench) -> None:
    rng, rate = np.random.default_rng(0), FeatureSettings().rate
    instances = _instances(rng)
    grid = MeasureGrid(np.linspace(0, ACT_SECONDS, ACT_MEASURES), np.arange(1.0, ACT_MEASURES + 1))
    passage = Passage(Recording("act", "", None, tuple(instances), grid=grid))
    truth = Activity.of_events(instances, LABELS, round(ACT_SECONDS * rate), rate).scores
    activity = Activity(0.6 * truth + 0.4 * rng.random(truth.shape, np.float32) ** 8, LABELS, rate)

    def search_and_score() -> None:
        references = [Reference.of(passage, ACT_SECONDS, LABELS, Resolution()) for _ in range(33)]
        thresholds = best_thresholds(grid_counts(median_filtered(activity, 0.5), each) for each in references)
        for reference in references:
            events = to_events(activity, thresholds, 0.5)
            cell_counts(reference.active, reference.estimate(events))
            event_counts(reference, events)

    report(f"{33 * ACT_SECONDS / 3600:.0f} hours, 20 motifs: {bench.in_turn(search_and_score)[0]:.1f} s")


BENCHMARKS = {work.__name__: work for work in (loader, corpus_size, scoring)}
