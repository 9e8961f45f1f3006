"""The hand-set numbers of `transfer`. The benchmark `transfer_constants` moves each. Similarity is at most 1."""

from typing import NamedTuple


class Retrieval(NamedTuple):
    """Finding the regions of the references in which a recording may lie."""

    window_seconds: float = 16.0
    probes: int = 6
    chance_probes: int = 3
    """Windows that are tried in every key, and those that are tried against the references played backwards."""
    clear_lead: float = 0.15
    """Over chance; it ends the search through keys and tempos."""
    least_chance: float = 0.35
    """A short reference may happen to hold nothing like the music, even backwards."""
    most_chance: float = 0.47
    """An ostinato fits itself backwards too. What passes this by chance is later found out by its notes."""
    peaks: int = 4
    clip_peaks: int = 8
    nearly: float = 0.1
    reach_seconds: float = 80.0
    """Of each window, so many places go on if they score nearly as the best does, with the music around them."""


class Coarse(NamedTuple):
    """DTW with jumps, on harmony. Gains are in seconds of perfect similarity."""

    hold_cost: float = 0.15
    skip_cost: float = 0.1
    leap_cost: float = 0.25
    """Of moving on by 0, 2 and 3 reference frames."""
    idle_cost: float = 0.03
    """Frames with no pitch say nothing either way; this keeps the path out of them at its ends."""
    jump_gain: float = 1.2
    """A jump must gain as much."""
    pause_seconds: float = 10.0
    bridge_seconds: float = 45.0
    bridge_tempo: float = 1.6
    """A gap is bridged if the reference waits for so long, or goes on for so long within this tempo ratio."""
    strong_gain: float = 5.0
    continuation_bonus: float = 0.08
    """For frames that go straight on from a run with that gain."""
    other_work_cost: float = 0.08
    joint_bonus: float = 0.15
    """For frames that join on to a neighbouring track."""
    doubt_seconds: float = 2.0
    """How exactly a continuation is foreseen."""
    clip_seconds: float = 45.0
    """Up to this length, each region is also tried by itself."""
    rivals: int = 4
    rival_share: float = 0.85
    coarse_rival_share: float = 0.6
    """So many other readings are kept, if they gain these shares of the best: when refined, and before."""
    elsewhere_seconds: float = 1.0
    """A rival keeps so far from the paths before it."""
    longest_repeat_seconds: float = 600.0
    """A longer recording has no rivals."""


class Fine(NamedTuple):
    """DTW with a tempo state, on notes, and the ends of the segment that it gives."""

    first_band_seconds: float = 5.0
    second_band_seconds: float = 2.0
    """Around the coarse path; then once more, with the tempo that was found."""
    change_cost: float = 12.0
    soft_change: float = 0.25
    sudden_change: float = 0.7
    """A change of tempo costs by its logarithm: softly if small, and no more past a sudden one."""
    slack_frames: float = 3.0
    """Added to a block's step before that logarithm is taken."""
    pull: float = 1.2
    """The cost, in each block, of straying from the tempo that prevails."""
    slope_blocks: int = 11
    prevailing_blocks: int = 55
    """That tempo is a mean over the first number of blocks, and then a median over the second."""
    overhang_seconds: float = 12.0
    """A segment may reach so far beyond its coarse path."""
    splice_seconds: float = 1.0
    """Segments this close are joined."""
    unrelated: float = 0.3
    """The similarity that a path reaches in other music."""
    goes_on: float = 0.8
    """The share of a segment's similarity that shows it going on."""
    edge_gain: float = 0.3
    """In favour of a segment that runs on to the end of a file, as a track's music does."""
    break_similarity: float = 0.2
    break_blocks: int = 2
    break_pace: float = 0.6
    """A break is so unlike and so long, while the reference moves at less than this share of its pace."""


class Decision(NamedTuple):
    """Around the fitted rule. Changing any but its prior means fitting it again."""

    least_similarity: float = 0.38
    skipped_seconds: float = 3.0
    """Segments are judged together if no more of the reference's music than this lies between them."""
    shortest_seconds: float = 2.0
    longest_seconds: float = 90.0
    """More music than this makes a place no surer."""
    whole_share: float = 0.8
    whole_prior: float = 1.1
    """A logit for a place in a score that covers that share of a recording. Most of the rule's trials are of other
    music, and few of a user's files are."""
    still_seconds: float = 8.0
    """The reference is blurred over so long, to see how much the order of the notes counts."""


class Order(NamedTuple):
    """Choosing among the readings of a disc's tracks. One that goes straight on from its neighbour gains 1."""

    fit: float = 5.0
    """The weight of a reading's gain, as a share of the best one's."""
    follows_soon: float = 0.6
    follows: float = 0.25
    goes_on_seconds: float = 8.0
    soon_seconds: float = 60.0


class Carrying(NamedTuple):
    """Which labels are carried over."""

    least_share_played: float = 0.25
    least_similarity: float = 0.24
    context_seconds: float = 1.5
    """The similarity is that of a label with so much music either side."""


class Following(NamedTuple):
    """Following a performance live."""

    recent_seconds: float = 5.0
    doubtful: float = 0.42
    lost: float = 0.3
    """The recent similarity below which the place is sought anew, and below which it is given up."""
    first_search_seconds: float = 4.0
    search_seconds: float = 1.5
    check_seconds: float = 8.0
    """Between searches while the place is doubtful, and while it is sure."""
    present_seconds: float = 2.0
    """A place counts if its segment ends this close to now."""
    elsewhere_seconds: float = 1.5
    better: float = 0.06
    """Another place must lie so far off, and be so much more similar."""
    run_up_steps: int = 24
    """A new tracker first hears so much of the past."""
    sharpness: float = 1.6
    """Nats for a frame's similarity; far less than it was trained with, since neighbouring frames say the same."""
    tempo_drift: float = 0.06
    tempo_pull: float = 0.01
    leap: float = 0.002
    """For each step, the chances of the next tempo, of the usual one, and of a small leap."""
    waiting: float = 0.9
    """In silence, the chance for each step that the music waits where the reference has notes."""


RETRIEVAL = Retrieval()
COARSE = Coarse()
FINE = Fine()
DECISION = Decision()
ORDER = Order()
CARRYING = Carrying()
FOLLOWING = Following()
