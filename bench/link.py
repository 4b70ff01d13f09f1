"""Two hosts on one machine: network namespaces joined by a slow link. It needs root."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from measure import execute

ADDRESSES = "10.0.0.1", "10.0.0.2"  # They exist only inside the two namespaces.
SHAPE = "tbf rate 1gbit burst 256kb latency 50ms".split()  # For each direction.

# mpirun's way to the second host, in place of ssh. Ranks tell hosts apart by their names.
AGENT = """#!/bin/sh
shift
exec ip netns exec {namespace} unshare --uts sh -c "hostname {namespace}; $*"
"""


@contextlib.contextmanager
def namespace(name: str) -> Iterator[str]:
    execute("ip", "netns", "add", name)
    try:
        yield name
    finally:
        execute("ip", "netns", "delete", name)


@contextlib.contextmanager
def two_hosts(scratch: Path) -> Iterator[list[str]]:
    """Yields the words of an mpirun that puts one rank on each."""
    with namespace(f"bench{os.getpid()}a") as first, namespace(f"bench{os.getpid()}b") as second:
        pair = f"link add wire netns {first} type veth peer name wire netns {second}"
        execute("ip", "-n", first, *pair.split())
        for name, address in zip((first, second), ADDRESSES):
            execute("ip", "-n", name, "address", "add", f"{address}/24", "dev", "wire")
            for device in ("lo", "wire"):
                execute("ip", "-n", name, "link", "set", device, "up")
            execute("tc", "-n", name, "qdisc", "add", "dev", "wire", "root", *SHAPE)
        agent = scratch / "agent"
        agent.write_text(AGENT.format(namespace=second))
        agent.chmod(0o755)
        launcher = f"ip netns exec {first} mpirun --allow-run-as-root --bind-to none".split()
        launcher += "--mca pml ob1 --mca btl self,tcp --host".split()
        yield [*launcher, ",".join(ADDRESSES), "--mca", "plm_rsh_agent", str(agent)]
