"""Two hosts on this machine: network namespaces, joined by a link that holds each frame for a given time.

A relay between two TAP devices makes the delay, since not every kernel has netem. This needs root and iproute2.
"""

import fcntl
import multiprocessing
import os
import select
import struct
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from bench import install

# From linux/if_tun.h.
TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x0002, 0x1000
# Large frames keep the relay's share of the cores small.
MTU = 65000
# A range that RFC 2544 sets aside for benchmarks. The namespaces have no other link.
ADDRESSES = ("198.18.0.1", "198.18.0.2")

ECHO = """
import socket, sys
with socket.create_server((sys.argv[1], 7)) as server:
    print(flush=True)
    peer = server.accept()[0]
    while byte := peer.recv(1):
        peer.send(byte)
"""
CALL = """
import socket, statistics, sys, time
def round_trip():
    start = time.perf_counter()
    peer.send(b"x")
    peer.recv(1)
    return time.perf_counter() - start
with socket.create_connection((sys.argv[1], 7)) as peer:
    print(statistics.median(round_trip() for _ in range(200)))
"""


def relay(taps: list[int], delay: Any, carried: Any) -> None:
    # Ranks poll while they wait, and would otherwise keep the relay from its core.
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    held: deque[tuple[float, int, bytes]] = deque()
    while True:
        for tap in select.select(taps, [], [], max(held[0][0] - time.perf_counter(), 0) if held else None)[0]:
            held.append((time.perf_counter() + delay.value, taps[tap == taps[0]], os.read(tap, 1 << 16)))
        while held and held[0][0] <= time.perf_counter():
            carried.value += os.write(*held.popleft()[1:])


@dataclass
class Hosts:
    # With 0 or 1 after it, this names a namespace and its device.
    name: str
    # Shared with the relay: the seconds that it adds each way, and the bytes that it has carried.
    delay: Any
    carried: Any

    def latency(self) -> float:
        """Seconds each way, as measured: half the round trip of one byte over TCP."""

        def command(host: int, script: str) -> list[str]:
            return ["ip", "netns", "exec", f"{self.name}{host}", sys.executable, "-c", script, ADDRESSES[0]]

        with subprocess.Popen(command(0, ECHO), stdout=subprocess.PIPE) as server:
            next(iter(server.stdout or ()))
            return float(subprocess.check_output(command(1, CALL))) / 2

    def wrapper(self) -> list[str]:
        """Puts each rank of MPICH on its own host, and leaves it only TCP."""
        host = f"{self.name}$PMI_RANK"
        only_tcp = f"MPIR_CVAR_NOLOCAL=1 FI_PROVIDER=tcp UCX_TLS=tcp,self UCX_NET_DEVICES={host}"
        return ["sh", "-c", f'{only_tcp} exec ip netns exec {host} "$@"', "sh"]


def ip(arguments: str) -> None:
    subprocess.run(["ip", *arguments.split()], check=True)


@contextmanager
def two_hosts() -> Iterator[Hosts]:
    if os.geteuid():
        raise SystemExit("This row makes network namespaces, which needs root.")
    install.from_debian("iproute2", "ip")
    context = multiprocessing.get_context("fork")
    hosts, taps = Hosts(f"evm{os.getpid()}-", context.RawValue("d"), context.RawValue("q")), []
    with ExitStack() as undo:
        for number, address in enumerate(ADDRESSES):
            host = f"{hosts.name}{number}"
            ip(f"netns add {host}")
            undo.callback(ip, f"netns delete {host}")
            taps.append(os.open("/dev/net/tun", os.O_RDWR))
            undo.callback(os.close, taps[-1])
            fcntl.ioctl(taps[-1], TUNSETIFF, struct.pack("16sH", host.encode(), IFF_TAP | IFF_NO_PI))
            ip(f"link set {host} netns {host}")
            ip(f"-n {host} address add {address}/24 dev {host}")
            ip(f"-n {host} link set {host} mtu {MTU} up")
            ip(f"-n {host} link set lo up")
        process = context.Process(target=relay, args=(taps, hosts.delay, hosts.carried), daemon=True)
        process.start()
        undo.callback(process.kill)
        yield hosts
