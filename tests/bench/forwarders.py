"""Runs spef, l3fwd and bare I/O on null ports, each fed and metered by the same shim."""
import os
import re
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from places import BUILD

TOOLS = BUILD / "tests" / "bench" / "forward"
EXAMPLES = Path("/usr/share/dpdk/examples")
HUGE_PAGES = Path("/sys/kernel/mm/hugepages/hugepages-2048kB")
HUGE_PAGES_NEEDED = 768
SHARES = (0.5, 0.3, 0.2)
DEVICES = ["net_null0", *(f"net_null{port},no-rx=1" for port in (1, 2, 3))]
CORES = sorted(os.sched_getaffinity(0))[::-1]
TIMEOUT = 300

# What l3fwd needs to run on null ports and to hold the full tables.
L3FWD_EDITS = [
    ("main.c", ".offloads = RTE_ETH_RX_OFFLOAD_CHECKSUM", ".offloads = 0"),
    ("l3fwd_fib.c", "config_ipv4.max_routes = (1 << 16)", "config_ipv4.max_routes = (1 << 21)"),
    ("l3fwd_fib.c", "config.max_routes = (1 << 16) - 1", "config.max_routes = (1 << 19)"),
    ("l3fwd_fib.c", "config.trie.num_tbl8 = (1 << 15)", "config.trie.num_tbl8 = (1 << 19)"),
]


@contextmanager
def huge_pages() -> Iterator[None]:
    """Reserves what is missing, and gives it back."""
    total = HUGE_PAGES / "nr_hugepages"
    before = int(total.read_text())
    missing = HUGE_PAGES_NEEDED - int((HUGE_PAGES / "free_hugepages").read_text())
    if missing <= 0:
        yield
        return
    if os.geteuid() != 0:
        sys.exit(f"l3fwd needs {HUGE_PAGES_NEEDED} free huge pages of 2 MiB: reserve them, or run as root")
    try:
        total.write_text(str(before + missing))
        yield
    finally:
        total.write_text(str(before))


def build_l3fwd() -> Path:
    program, source = TOOLS / "l3fwd", TOOLS / "l3fwd-source"
    if program.exists():
        return program
    if not (EXAMPLES / "l3fwd").is_dir():
        sys.exit("l3fwd's source is missing: apt-get install dpdk-doc")
    shutil.copytree(EXAMPLES / "l3fwd", source, dirs_exist_ok=True)
    for name, old, new in L3FWD_EDITS:
        text = (source / name).read_text()
        if old not in text:
            sys.exit(f'this l3fwd has no "{old}" in {name}: the benchmark knows that of DPDK 22.11')
        (source / name).write_text(text.replace(old, new))
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libdpdk"], text=True).split()
    subprocess.run(["cc", "-O3", "-DALLOW_EXPERIMENTAL_API", f"-I{EXAMPLES / 'common'}", "-o", program,
                    *(path for path in source.glob("*.c") if not path.name.endswith("_route_parse.c")),
                    *flags, "-march=native"], check=True)
    return program


@contextmanager
def running(command: Sequence[str | Path], log: Path,
            environment: dict[str, str] | None = None) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def client_figures(text: str) -> dict[str, float]:
    figures = {name: float(value) for name, value in re.findall(r"^(\w+) ([\d.]+)$", text, re.MULTILINE)}
    plans = [figures.pop(name) for name in list(figures) if name.startswith("plan_")]
    if not plans:
        sys.exit(f"table-client failed:\n{text}")
    return figures | {"plan_median_ms": statistics.median(plans), "plan_worst_ms": max(plans)}


@dataclass
class Rig:
    folder: Path
    shim: Path

    def shim_environment(self, prefixes: Path) -> dict[str, str]:
        return {"SHIM_WARMUP": "0.3", "SHIM_SAMPLE": "0.1", **os.environ, "LD_PRELOAD": str(self.shim),
                "SHIM_PREFIXES": str(prefixes), "RUNTIME_DIRECTORY": str(self.folder)}

    def meter(self, command: Sequence[str | Path], prefixes: Path, shares: Sequence[float] = ()) -> float:
        """Mpps. A run whose output is not split as `shares` says is no measurement."""
        log = self.folder / "forwarder.log"
        with running(command, log, self.shim_environment(prefixes)) as process:
            process.wait(TIMEOUT)
        text = log.read_text(errors="replace")
        found = re.search(r"shim: ([\d.]+) Mpps .*shares \S+ (.*)", text)
        if not found or any(abs(float(got) - share) > 0.05 for got, share in zip(found[2].split(), shares)):
            sys.exit(f"{command[0]} did not forward as it should:\n{text[-2000:]}")
        return float(found[1])

    def eal_arguments(self, workers: int) -> list[str]:
        return ["-l", ",".join(map(str, CORES[:workers])), "--no-pci", "--in-memory", "--no-telemetry",
                *(f"--vdev={device}" for device in DEVICES)]

    def io(self, prefixes: Path, workers: int = 1) -> float:
        return self.meter([TOOLS / "io-forward", *self.eal_arguments(workers)], prefixes, (1, 0, 0))

    def l3fwd(self, prefixes: Path, simd_bits: int = 512) -> float:
        """Each prefix leads to one of the three ports."""
        lines = prefixes.read_text().split()
        rules = {4: ["198.18.0.0/24"], 6: ["2001:db8::/48"]} | {6 if ":" in lines[0] else 4: lines}
        for family, listed in rules.items():
            (self.folder / f"rules{family}").write_text("".join(f"R{p} {1 + i % 3}\n" for i, p in enumerate(listed)))
        return self.meter([build_l3fwd(), *self.eal_arguments(1), f"--force-max-simd-bitwidth={simd_bits}", "--",
                           "-p", "0xf", "--config", f"(0,0,{CORES[0]})", "--parse-ptype", "--lookup", "fib",
                           "--rule_ipv4", self.folder / "rules4", "--rule_ipv6", self.folder / "rules6"],
                          prefixes, (1 / 3, 1 / 3, 1 / 3))

    def write_router(self, sets: Sequence[Path], settings: dict[str, str], workers: int = 1) -> Path:
        settings = {"workers": str(workers), "cores": ", ".join(map(str, CORES[:workers])),
                    "huge_pages": "yes", "telemetry": "no"} | settings
        lines = ["[router]", "name = bench", f"run_dir = {self.folder}", "metrics = no", "[dataplane]",
                 *(f"{key} = {value}" for key, value in settings.items())]
        for port, device in enumerate(DEVICES):
            lines += [f"[port p{port}]", f"device = {device}", f"edge = {'no' if port else 'yes'}"]
        for port in (1, 2, 3):
            lines += [f"[neighbour n{port}]", f"port = p{port}", f"mac = 02:00:00:00:01:0{port}"]
        members = ", ".join(f"n{port}:{share}" for port, share in enumerate(SHARES, 1))
        for number, prefixes in enumerate(sets):
            lines += [f"[set s{number}]", f"members = {members}", f"prefix_file = {prefixes}"]
        path = self.folder / "router.ini"
        path.write_text("\n".join(lines) + "\n")
        return path

    def deal(self, prefixes: Path, count: int) -> list[Path]:
        lines = prefixes.read_text().split()
        paths = [self.folder / f"set{number}.txt" for number in range(count)]
        for number, path in enumerate(paths):
            path.write_text("\n".join(lines[number::count]) + "\n")
        return paths

    def spef(self, prefixes: Path, sets: int = 1, workers: int = 1, **settings: str) -> float:
        """The two programs as shipped. Every prefix is split three ways."""
        router = self.write_router(self.deal(prefixes, sets), settings, workers)
        with running([BUILD / "spef-control", router], self.folder / "control.log"):
            return self.meter([BUILD / "spef-dataplane", router], prefixes, SHARES)

    def churn(self, prefixes: Path, changes_per_second: int) -> dict[str, float]:
        log = self.folder / "client.log"
        with running([TOOLS / "table-client", self.folder, prefixes, str(changes_per_second)], log) as client:
            os.sched_setaffinity(client.pid, CORES[1:] or CORES)
            mpps = self.meter([BUILD / "spef-dataplane", self.write_router([], {})], prefixes, (0.4, 0.4, 0.2))
            client.wait(TIMEOUT)
        return client_figures(log.read_text()) | {"mpps": mpps}

    def load(self, prefixes: Path) -> dict[str, float]:
        """Time and memory of a load through the rings. The memory is the whole data plane's."""
        router = self.write_router([], {"huge_pages": "no"})
        with running([BUILD / "spef-dataplane", router], self.folder / "forwarder.log") as dataplane:
            done = subprocess.run([TOOLS / "table-client", self.folder, prefixes, "0"], text=True, timeout=TIMEOUT,
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            status = dict(re.findall(r"(\w+):\s+(\d+) kB", Path(f"/proc/{dataplane.pid}/status").read_text()))
        return client_figures(done.stdout) | {"resident_mib": int(status["VmRSS"]) / 1024,
                                              "peak_mib": int(status["VmHWM"]) / 1024}
