"""Damaged copies of a file."""

import os
from contextlib import suppress

import numpy as np

from leitmotif import LeitmotifError

ROUNDS = int(os.environ.get("LEITMOTIF_FUZZ_ROUNDS", 300))
TOKENS = [
    *(bytes([byte]) for byte in b'\0\n\t;,"-:.[]{}<>&*!\\\xff'),
    b"1e999",
    b"nan",
    b"9" * 30,
    b"null",
    b"\xff\xfe",
]


def mutants(content, rounds=ROUNDS):
    rng = np.random.default_rng(len(content))
    for _ in range(rounds):
        mutant = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            at, other = rng.integers(len(mutant) + 1, size=2)
            pieces = [b"", TOKENS[rng.integers(len(TOKENS))], rng.bytes(1), mutant[other : other + 12]]
            mutant[at : at + rng.choice([0, 1, 1, 4, 30])] = pieces[rng.integers(4)]
        yield bytes(mutant)


def survivors(path, content, reader, rounds=ROUNDS):
    results = []
    for mutant in mutants(content, rounds):
        path.write_bytes(mutant)
        with suppress(LeitmotifError):
            results.append(reader(path))
    assert 0 < len(results) < rounds
    return results
