"""A router's two processes on in-memory ports, with a traffic script that the test drives."""
import json
import mmap
import os
import signal
import struct
import subprocess
import time

import numpy as np

from harness import BUILD, spef, spef_json

PORT_MAC = "02:00:00:00:00:01"


def wait_until(condition, what, timeout=60):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.005)
    return result


def udp_frames(count, network, seed=1):
    """One 60-byte frame for each of `count` different flows into the /24 `network`, as rows."""
    random = np.random.default_rng(seed)
    header = bytes.fromhex("020000000001 020000000002 0800 4500002e 00000000 40110000 c6130000")
    frames = np.zeros((count, 60), np.uint8)
    frames[:, :30] = np.frombuffer(header, np.uint8)
    frames[:, 30:33] = [int(part) for part in network.split(".")[:3]]
    numbers = np.arange(count, dtype=">u4").view(np.uint8).reshape(count, 4)
    frames[:, [28, 29, 35]] = numbers[:, 1:]
    frames[:, 33] = random.integers(1, 255, count)
    frames[:, [34, 36, 37, 39]] = 0xc0, 0x01, 0xbb, 26
    total = frames[:, 14:34].copy().view(">u2").sum(axis=1)
    total = (total & 0xffff) + (total >> 16)
    frames[:, 24:26] = (~(total + (total >> 16))).astype(">u2").view(np.uint8).reshape(count, 2)
    return frames


class Script:
    """The layout of lib/traffic/script.h."""
    RECORD_COUNT, OWED, PLAYED, LANES, LANE_SIZE = 32, 64, 72, 128, 7232
    RECORDS = LANES + 64 * LANE_SIZE
    MOST_PASSES = 1 << 20

    def __init__(self, path, frames, source_port):
        records = np.zeros((len(frames), 64), np.uint8)
        records[:, :60], records[:, 62] = frames, 60
        header = struct.pack("IIIIQQQ", 1, source_port, 0, 64, 0, 0, len(frames))
        path.write_bytes(header.ljust(self.RECORDS, b"\0") + records.tobytes())
        with open(path, "r+b") as file:
            self.words = np.frombuffer(mmap.mmap(file.fileno(), 0), np.uint64)
        self.pass_size = len(frames)

    def _lanes(self, offset):
        return int(self.words[(self.LANES + offset) // 8:self.RECORDS // 8:self.LANE_SIZE // 8].sum())

    def offered(self):
        return self._lanes(0)

    def arrived(self, port):
        return self._lanes(16 + 16 * port)

    def start(self):
        self.words[self.OWED // 8] = self.MOST_PASSES

    def await_passes(self, count=2):
        target = self.words[self.PLAYED // 8] + count
        wait_until(lambda: self.words[self.PLAYED // 8] >= target, "traffic")

    def stop(self):
        self.words[self.OWED // 8] = 0


class Router:
    def __init__(self, folder, text, name="r1"):
        self.folder, self.name, self.processes = folder, name, {}
        self.file = folder / "router.ini"
        self.write(text)

    def write(self, text):
        """`text` goes on from inside [router]."""
        metrics = "" if "metrics" in text else "metrics = no\n"
        self.file.write_text(f"[router]\nname = {self.name}\nrun_dir = .\nkernel = no\n{metrics}{text}")

    def start(self, *programs):
        for program in programs or ("dataplane", "control"):
            with open(self.folder / f"{program}.log", "ab") as log:
                self.processes[program] = subprocess.Popen([BUILD / f"spef-{program}", self.file], stderr=log)
        if len(self.processes) == 2:
            wait_until(self._is_forwarding, "the router to forward")
        return self

    def _is_forwarding(self):
        for program, process in self.processes.items():
            assert process.poll() is None, self.log(program)
        done = subprocess.run([BUILD / "spef", "--json", "--run-dir", self.folder], capture_output=True)
        return done.returncode == 0 and json.loads(done.stdout)["state"] == "forwarding"

    def log(self, program="control"):
        return (self.folder / f"{program}.log").read_text()

    def kill(self, program):
        process = self.processes.pop(program)
        os.kill(process.pid, signal.SIGKILL)
        process.wait()

    def run(self, *arguments, **options):
        return spef(*arguments, "--run-dir", self.folder, **options)

    def ask(self, *arguments):
        return spef_json(*arguments, "--run-dir", self.folder)

    def shares(self, name, kind="wanted"):
        (row,) = self.ask("show", "sets", name)["sets"]
        return {member["neighbour"]: member[kind] for member in row["members"]}

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for process in self.processes.values():
            process.terminate()
        for program, process in self.processes.items():
            try:
                process.wait(30)
            finally:
                process.kill()
            assert process.returncode == 0 or failure[0], self.log(program)


def null_ports(*neighbours):
    """A port and a neighbour for each name."""
    return "".join(f"[port to-{name}]\ndevice = net_null{number},no-rx=1\n"
                   f"[neighbour {name}]\nport = to-{name}\nmac = 02:00:00:01:00:{number:02x}\n"
                   for number, name in enumerate(neighbours))


def scripted_port():
    return f"[port in]\ndevice = net_null_in\nedge = yes\nmac = {PORT_MAC}\n[traffic]\nscript = script\n"
