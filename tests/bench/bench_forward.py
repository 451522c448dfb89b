"""Forwarding speed beside DPDK's l3fwd, and the time and memory that the tables take.

The forwarders take turns, round after round. A rate is the median over the rounds, and a ratio is
the median of the ratios within a round. docs/measurements/forwarding.md gives the method.
"""
import argparse
import gzip
import json
import random
import signal
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from forwarders import CORES, TOOLS, Rig, build_l3fwd, huge_pages
from places import corpus

Figures = dict[str, float]
SMALL_TABLE_SIZE = 1000
CHANGES_PER_SECOND = 10000


class Tables:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.prefixes = gzip.decompress((corpus() / "prefixes" / "internet.txt.gz").read_bytes()).decode().split()
        ipv4 = [prefix for prefix in self.prefixes if ":" not in prefix]
        self.small = self.write("small", random.Random(1).sample(ipv4, SMALL_TABLE_SIZE))
        self.full = self.write("full", ipv4)
        self.ipv6 = self.write("ipv6", [prefix for prefix in self.prefixes if ":" in prefix])
        self.both = self.write("both", self.prefixes)

    def write(self, name: str, prefixes: list[str]) -> Path:
        path = self.folder / f"{name}.txt"
        path.write_text("\n".join(prefixes) + "\n")
        return path

    @cached_property
    def ten_times(self) -> Path:
        """Ten copies of the IPv6 table, under different first digits, and IPv4 filled up with random /24s."""
        ipv4 = set(self.full.read_text().split())
        wanted = 10 * len(ipv4)
        for block in random.Random(1).sample(range(1 << 16, 224 << 16), wanted):
            if len(ipv4) < wanted:
                ipv4.add(f"{block >> 16}.{block >> 8 & 255}.{block & 255}.0/24")
        ipv6 = [digit + prefix[1:] for prefix in self.ipv6.read_text().split() for digit in "23456789ab"]
        return self.write("ten-times", [*ipv4, *ipv6])


def beside_l3fwd(rig: Rig, prefixes: Path, simd: str = "auto") -> Figures:
    spef, l3fwd = rig.spef(prefixes, simd=simd), rig.l3fwd(prefixes)
    return {"spef_mpps": spef, "l3fwd_mpps": l3fwd, "ratio": spef / l3fwd}


def headline(rig: Rig, prefixes: Path) -> Figures:
    return beside_l3fwd(rig, prefixes) | {"io_mpps": rig.io(prefixes)}


def beside_default(rig: Rig, prefixes: Path, variant: Callable[[Path], float], sets: int = 1) -> Figures:
    default, changed = rig.spef(prefixes, sets), variant(prefixes)
    return {"spef_mpps": changed, "baseline_mpps": default, "ratio": changed / default}


def two_workers(rig: Rig, prefixes: Path) -> Figures:
    figures = beside_default(rig, prefixes, partial(rig.spef, workers=2))
    return figures | {"io_ratio": rig.io(prefixes, workers=2) / rig.io(prefixes)}


def route_churn(rig: Rig, prefixes: Path) -> Figures:
    still, churning = rig.churn(prefixes, 0), rig.churn(prefixes, CHANGES_PER_SECOND)
    return {"spef_mpps": churning["mpps"], "baseline_mpps": still["mpps"], "ratio": churning["mpps"] / still["mpps"],
            **{name: churning[name] for name in ("changes_per_second", "dropped", "plan_median_ms", "plan_worst_ms")}}


def list_cases(rig: Rig, tables: Tables) -> dict[str, Callable[[], Figures]]:
    def variant(prefixes: Path, baseline_sets: int = 1, sets: int = 1, **settings: str) -> Callable[[], Figures]:
        return lambda: beside_default(rig, prefixes, lambda path: rig.spef(path, sets, 1, **settings), baseline_sets)

    cases = {
        "small_table": lambda: headline(rig, tables.small),
        "full_table": lambda: headline(rig, tables.full),
        "avx2_small_table": lambda: beside_l3fwd(rig, tables.small, "avx2"),
        "avx2_full_table": lambda: beside_l3fwd(rig, tables.full, "avx2"),
        "ipv6_full_table": lambda: beside_l3fwd(rig, tables.ipv6),
        "portable": variant(tables.small, simd="portable"),
        "no_huge_pages": variant(tables.full, huge_pages="no"),
        "300_sets_small_table": variant(tables.small, sets=300),
        "300_sets_full_table": variant(tables.full, sets=300),
        "rebalance": variant(tables.small, rebalance="yes"),
        "rebalance_300_sets": variant(tables.small, 300, 300, rebalance="yes"),
        "route_churn": lambda: route_churn(rig, tables.full),
        "table_load": lambda: rig.load(tables.both),
        "table_load_ten_times": lambda: rig.load(tables.ten_times),
    }
    if len(CORES) > 1:
        cases["two_workers"] = lambda: two_workers(rig, tables.small)
    return cases


def summarise(rounds: list[Figures]) -> Figures:
    """Medians, but a loss or a slow plan in any round shows."""
    figures = {name: (max if name in ("dropped", "plan_worst_ms") else statistics.median)([r[name] for r in rounds])
               for name in rounds[0]}
    if "ratio" in figures:
        figures |= {"lowest_ratio": min(r["ratio"] for r in rounds), "highest_ratio": max(r["ratio"] for r in rounds)}
    return {name: round(value, 3) for name, value in figures.items()}


def describe(name: str, figures: Figures) -> str:
    return f"{name:22}" + "  ".join(f"{key} {value:.{0 if value > 9999 else 2}f}" for key, value in figures.items())


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench forward", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="default: small_table and full_table")
    parser.add_argument("--all", action="store_true", help="every case")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--shim", type=Path, default=TOOLS / "traffic-shim.so", help="another build of the source")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    build_l3fwd()
    results = {}
    with tempfile.TemporaryDirectory(prefix="spef-bench-") as folder, huge_pages():
        cases = list_cases(Rig(Path(folder), options.shim.resolve()), Tables(Path(folder)))
        names = list(cases) if options.all else options.cases or ["small_table", "full_table"]
        if not set(names) <= set(cases) or options.rounds < 1:
            parser.error(f"expected at least one round, and cases among {', '.join(cases)}")
        for name in names:
            results[name] = summarise([cases[name]() for _ in range(options.rounds)])
            print(describe(name, results[name]), file=sys.stderr if options.json else sys.stdout, flush=True)
    if options.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
