"""Labs and bare namespaces for tests, with sockets inside them."""
import contextlib
import ctypes
import itertools
import json
import os
import select
import signal
import socket
import struct
import subprocess
from pathlib import Path

from harness import BUILD, spef, spef_json
from router_processes import wait_for

LAB_ROOT = Path("/run/spef-lab")
CLONE_NEWNET = 0x40000000
IP_RECVTTL = 12
SO_RCVBUFFORCE = 33
libc = ctypes.CDLL(None, use_errno=True)
serials = itertools.count()

# From a to z there are paths of one, two and three links, so a packet's TTL tells its path.
# Equal marginal costs, 1/0.1 = 2/0.2 = 3/0.3, load them with 900, 800 and 700 Mbit/s.
THREE_PATHS = """
[router a]
[router z]
[router b]
[router c]
[router d]
""" + "".join(f"[link {ends}]\ncapacity = 1G\n" for ends in ["z a", "b a", "b z", "c a", "c d", "d z"]) + """
[demands]
a -> z = 2.4G
z -> a = 2.4G
"""


def unique_name():
    return f"test{os.getpid()}-{next(serials)}"


def family_of(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Namespace:
    def __init__(self, name):
        self.name = name

    @contextlib.contextmanager
    def entered(self):
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as away:
            assert libc.setns(away.fileno(), CLONE_NEWNET) == 0
            try:
                yield
            finally:
                assert libc.setns(home.fileno(), CLONE_NEWNET) == 0

    def start(self, *command, **options):
        with self.entered():
            return subprocess.Popen(list(map(str, command)), text=True, **options)

    def run(self, *command, check=True, input=None):
        with self.entered():
            done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120, input=input)
        assert not check or done.returncode == 0, f"{command}:\n{done.stdout}{done.stderr}"
        return done.stdout

    def ip(self, *lines):
        self.run("ip", "-batch", "-", input="\n".join(lines) + "\n")

    def ip_json(self, words):
        return json.loads(self.run("ip", "-json", *words.split()) or "[]")

    def sysctl(self, path, value):
        with self.entered():
            Path("/proc/sys/net", path).write_text(str(value))

    def socket(self, family, kind):
        with self.entered():
            made = socket.socket(family, kind)
        made.settimeout(30)
        return made

    def pids(self):
        return [int(pid) for pid in subprocess.check_output(["ip", "netns", "pids", self.name]).split()]

    def forwarded_by_linux(self):
        with self.entered():
            names, values = Path("/proc/thread-self/net/snmp").read_text().splitlines()[:2]
            ipv6 = dict(line.split() for line in Path("/proc/thread-self/net/snmp6").read_text().splitlines())
        return int(dict(zip(names.split(), values.split()))["ForwDatagrams"]) + int(ipv6["Ip6OutForwDatagrams"])


class Host(Namespace):
    def __init__(self, name, ipv4, ipv6):
        super().__init__(name)
        self.address = {4: ipv4, 6: ipv6}


class Router(Namespace):
    """Its file is router.ini in its run_dir."""

    def __init__(self, name, run_dir):
        super().__init__(name)
        self.run_dir = Path(run_dir)
        self.children = []

    def show(self, view, *more):
        return spef_json("show", view, *more, "--run-dir", self.run_dir)

    def state(self):
        done = subprocess.run([BUILD / "spef", "show", "status", "--json", "--run-dir", self.run_dir], capture_output=True)
        return json.loads(done.stdout)["state"] if done.returncode == 0 else None

    def await_state(self, state="forwarding"):
        wait_for(lambda: self.state() == state, f"{self.name} to be {state}")

    def neighbour_states(self):
        return {row["name"]: row["state"] for row in self.show("neighbours")["neighbours"]}

    def counters(self):
        return {row["name"]: row["value"] for row in self.show("counters")["counters"]}

    def pid(self, program):
        for pid in self.pids():
            with contextlib.suppress(OSError):
                if Path(f"/proc/{pid}/exe").resolve().name == program:
                    return pid
        raise AssertionError(f"{program} does not run in {self.name}")

    def launch(self, program):
        with open(self.run_dir / f"{program}.log", "a") as log:
            self.children.append(self.start(BUILD / program, self.run_dir / "router.ini", stdout=log, stderr=log))
        return self.children[-1]

    def kill(self, program):
        process = os.pidfd_open(self.pid(program))
        signal.pidfd_send_signal(process, signal.SIGKILL)
        assert select.select([process], [], [], 30)[0]
        os.close(process)

    @contextlib.contextmanager
    def stopped(self, program):
        pid = self.pid(program)
        os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(pid, signal.SIGCONT)


class Lab:
    def __init__(self, name, status):
        self.name = name
        self.cables = {(row["from"], row["to"]): row for row in status["cables"]}
        self.routers = {row["name"]: Router(row["namespace"], row["run_dir"]) for row in status["routers"]}
        self.hosts = {row["name"]: Host(row["host_namespace"], row["host_ipv4"], row["host_ipv6"])
                      for row in status["routers"]}

    def do(self, action, *arguments, **options):
        return spef("lab", action, "--name", self.name, *arguments, **options)

    def json(self, action, *arguments):
        return json.loads(self.do(action, *arguments, "--json").stdout)

    def await_neighbours(self):
        for name, router in self.routers.items():
            wait_for(lambda: set(router.neighbour_states().values()) <= {"up"} and not router.show("plan")["solving"],
                     f"the neighbours of {name}")


@contextlib.contextmanager
def running_lab(folder, network, *options):
    name = unique_name()
    (folder / "network.ini").write_text(network)
    lab = None
    try:
        lab = Lab(name, spef_json("lab", "up", folder / "network.ini", "--name", name, *options))
        lab.await_neighbours()
        yield lab
    finally:
        spef("lab", "down", "--name", name)
        for router in lab.routers.values() if lab else []:
            for child in router.children:
                child.wait()


class Flows:
    """UDP flows from one host to another. Each has its own socket, and so its own port."""

    def __init__(self, source, sink, version, count):
        family = family_of(sink.address[version])
        self.sink = sink.socket(family, socket.SOCK_DGRAM)
        self.sink.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
        self.sink.setsockopt(*((socket.IPPROTO_IP, IP_RECVTTL) if version == 4 else
                               (socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT)), 1)
        self.sink.bind((sink.address[version], 0))
        self.sources = [source.socket(family, socket.SOCK_DGRAM) for _ in range(count)]
        self.serials = itertools.count()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for end in [self.sink, *self.sources]:
            end.close()

    def send(self, flow):
        serial = next(self.serials)
        self.sources[flow].sendto(struct.pack("Q", serial), self.sink.getsockname())
        return serial

    def receive(self, serials, patience):
        """How many links between routers each crossed; those that do not come in time are left out."""
        waiting, links = set(serials), {}
        while waiting and select.select([self.sink], [], [], patience)[0]:
            data, [(_, _, ttl)], _, _ = self.sink.recvmsg(8, 64)
            serial, = struct.unpack("Q", data)
            if serial in waiting:
                waiting.remove(serial)
                links[serial] = 63 - struct.unpack("i", ttl)[0]
        return links

    def paths(self, patience=10):
        """For each flow, the length of its path, or None if its packet was lost."""
        serials = [self.send(flow) for flow in range(len(self.sources))]
        links = self.receive(serials, patience)
        return [links.get(serial) for serial in serials]

    def settled_paths(self):
        """Once the hosts' MACs are known, so that no packet waits in Linux's short queue."""
        wait_for(lambda: self.receive([self.send(0)], 0.5), "a first packet")
        return wait_for(lambda: None not in (paths := self.paths(1)) and paths, "every flow to arrive")


@contextlib.contextmanager
def tcp_connection(source, sink, version):
    family = family_of(sink.address[version])
    with sink.socket(family, socket.SOCK_STREAM) as listener, source.socket(family, socket.SOCK_STREAM) as sender:
        listener.bind((sink.address[version], 0))
        listener.listen()
        sender.connect(listener.getsockname())
        with listener.accept()[0] as receiver:
            yield sender, receiver


def transfer(sender, receiver, data):
    """Returns what came out at the other end."""
    unsent, received = memoryview(data), bytearray()
    while len(received) < len(data):
        readable, writable, _ = select.select([receiver], [sender] if unsent else [], [], 30)
        assert readable or writable, f"the transfer stalled after {len(received)} bytes"
        if writable:
            unsent = unsent[sender.send(unsent[:65536]):]
        if readable:
            piece = receiver.recv(1 << 20)
            assert piece, "the connection was closed"
            received += piece
    return bytes(received)
