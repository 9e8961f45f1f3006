"""Makes `ring.onnx`: the default model, trained on the rendered cycle and on other music that holds no motif."""

import argparse
import shutil
from pathlib import Path

import yaml

import leitmotif
from leitmotif.cli.main import main as command
from leitmotif.corpus.layout import SPLITS_FILE
from leitmotif.io.files import write_bytes, write_text

from material.other_music import recorded_music, rendered_music

OTHERS = "others"


def corpus(data: Path, work: Path) -> Path:
    """Links to the rendered cycle, with the other music as one more performance to train on."""
    cycle, joined = work / "ring", work / "ring-and-others"
    if command(["corpus", "render", str(data / "ring"), "--out", str(cycle)]):
        raise SystemExit(1)
    shutil.rmtree(joined, ignore_errors=True)
    links = {path.relative_to(cycle): path for kind in ("audio", "instances") for path in cycle.glob(f"{kind}/*/[!.]*")}
    for path in [*rendered_music(data, work / "other"), *recorded_music(data)]:
        links[Path("audio", OTHERS, path.name)] = path
        write_text(joined / f"instances/{OTHERS}/{path.stem}.csv", "")
    for name, target in links.items():
        (joined / name).parent.mkdir(parents=True, exist_ok=True)
        (joined / name).symlink_to(target.absolute())
    split = yaml.safe_load((cycle / SPLITS_FILE).read_text(encoding="utf-8"))["performance"]
    split["train"]["performances"].append(OTHERS)
    write_text(joined / SPLITS_FILE, yaml.safe_dump({"performance": split}))
    return joined


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="as for `leitmotif train`")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    model = leitmotif.train(corpus(args.data, args.work), args.work / "runs/ring", args.settings)
    write_bytes(args.out, model.read_bytes())


if __name__ == "__main__":
    main()
