"""Where the programs and the public data are, and how a test runs the CLI."""
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SPEF_BUILD", ROOT / "build"))
CONFIG = ROOT / "config"
CORPUS = Path(os.environ["SPEF_CORPUS"]).resolve() if os.environ.get("SPEF_CORPUS") else None

needs_corpus = pytest.mark.skipif(CORPUS is None, reason="SPEF_CORPUS is not set")
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="network namespaces need root")


def spef(*arguments, status=0, timeout=120, **options):
    """Runs the CLI, and fails the test unless it exits with `status`."""
    done = subprocess.run([BUILD / "spef", *map(str, arguments)], capture_output=True, text=True,
                          timeout=timeout, **options)
    assert done.returncode == status, f"exit {done.returncode}, expected {status}:\n{done.stderr}"
    return done


def spef_json(*arguments, **options):
    return json.loads(spef(*arguments, "--json", **options).stdout)
