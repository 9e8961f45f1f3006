"""Prints pip constraints that hold each dependency at its lower bound: lowest_versions.py PYPROJECT"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(sys.argv[1]).read_text("utf-8"))["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["train"]]:
    if bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
