import os
import subprocess
import sys

import pytest

from leitmotif.core.errors import LeitmotifError
from leitmotif.core.processes import workers

ABANDONING = """
import os
from leitmotif.core.processes import workers

with workers(1, "") as pool:
    print(pool.submit(abs, -7).result(), flush=True)
    os._exit(0)
"""


def test_a_killed_worker_is_a_message():
    with pytest.raises(LeitmotifError, match=r"was killed.*try again"), workers(1, "try again") as pool:
        pool.submit(os._exit, 9).result()


def test_workers_end_with_a_killed_command():
    # The worker shares the pipe, so reading it to its end would never return while the worker lives.
    assert subprocess.run([sys.executable, "-c", ABANDONING], capture_output=True, timeout=60).stdout.strip() == b"7"
