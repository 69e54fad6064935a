"""A local launch, watched in a network namespace that has nothing but loopback."""

import ipaddress
import os
import subprocess
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.launch

LISTENING = "0A"


def bound_addresses(pid):
    """Of every listening TCP socket and every UDP socket in the namespace of this process."""
    for table in Path(f"/proc/{pid}/net").glob("[tu][cd]p*"):
        for _, local, _, state, *_ in map(str.split, table.read_text().splitlines()[1:]):
            if state == LISTENING or table.name.startswith("udp"):
                words = bytes.fromhex(local.partition(":")[0])
                address = ipaddress.ip_address(b"".join(words[at : at + 4][::-1] for at in range(0, len(words), 4)))
                yield getattr(address, "ipv4_mapped", None) or address


def attempts_to_leave(pid):
    """The kernel counts each connection or packet for which it had no route: here, any beyond loopback."""
    names, values = map(str.split, Path(f"/proc/{pid}/net/snmp").read_text().splitlines()[:2])
    counters = dict(zip(names, values, strict=True))
    if (version_6 := Path(f"/proc/{pid}/net/snmp6")).exists():
        counters |= dict(map(str.split, version_6.read_text().splitlines()))
    return int(counters["OutNoRoutes"]) + int(counters.get("Ip6OutNoRoutes", 0))


def test_a_local_launch_listens_on_loopback_only_and_connects_to_nothing_else(unshare, sweep):
    command = [*unshare, "--net", "sh", "-c", "ip link set lo up && echo up && read -r line"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as namespace:
        assert namespace.stdout.readline()
        enter = ["nsenter", f"--target={namespace.pid}", "--user", "--net", "--preserve-credentials"]
        one_cpu = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
        process = sweep.start_held(prefix=[*enter, *one_cpu])

        addresses = list(bound_addresses(namespace.pid))
        assert len(addresses) >= 4  # the driver, the GCS, the raylet and a worker
        assert all(address.is_loopback for address in addresses), addresses
        (raylet,) = (
            child for child in psutil.Process(process.pid).children(recursive=True) if child.name() == "raylet"
        )
        assert raylet.environ()["RAY_AUTH_MODE"] == "token"
        assert "--num_prestart_python_workers=1" in raylet.cmdline()  # it keeps to the CPUs that it was given

        sweep.release()
        sweep.finish(process)
        assert attempts_to_leave(namespace.pid) == 0
