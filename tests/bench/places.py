"""Where the benchmarks find the programs and the public data."""
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SPEF_BUILD", ROOT / "build"))


def corpus() -> Path:
    """The public data. The baselines' tools are in `tools` beside it."""
    folder = Path(os.environ.get("SPEF_CORPUS") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        sys.exit("this benchmark needs the public data: set SPEF_CORPUS to its folder")
    return folder.resolve()
