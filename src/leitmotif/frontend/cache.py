"""Note maps in the cache, as the features of training."""

from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.features.cache import FeatureCache
from leitmotif.frontend.maps import FrontEnd
from leitmotif.io.audio.decoding import stream_audio


class MapCache(FeatureCache):
    BINS = LAYERS * PITCHES

    def __init__(self, front_end: FrontEnd, threads: int) -> None:
        super().__init__(front_end.spectrum)
        self.bins, self.dtype, self.identity = self.BINS, "u1", front_end.identity
        self.compute = lambda audio: front_end.hear(stream_audio(audio, self.settings.sample_rate), threads)
