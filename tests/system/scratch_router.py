"""A router's two processes on in-memory ports."""
import json
import os
import signal
import subprocess

from harness import BUILD, spef, spef_json
from veth_router import wait_for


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
            wait_for(self._is_forwarding, "the router to forward")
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
