"""The bare cost of the sockets: a hub and N processes, blocking UDP, no routing.

Run as a script, in a small interpreter of its own: `floor.py NODES SLOTS` prints slots a second.
"""

import os
import signal
import socket
import sys
import time

DATAGRAM = bytes(60)
ROUNDS_PER_SLOT = 2
MOST_DUE = 128  # more replies at once could overflow the hub's buffer


def echo(hub_address):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.connect(hub_address)
        node.send(DATAGRAM)
        while True:
            node.send(node.recv(2048))


def slots_per_second(nodes, slots):
    hub = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    hub.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**23)
    hub.bind(("127.0.0.1", 0))
    children, addresses = [], []
    try:
        for _ in range(nodes):
            if (pid := os.fork()) == 0:
                signal.alarm(600)  # so that none can outlive a hub that was killed
                try:
                    echo(hub.getsockname())
                finally:
                    os._exit(0)
            children.append(pid)
            addresses.append(hub.recvfrom(2048)[1])
        groups = [addresses[first : first + MOST_DUE] for first in range(0, nodes, MOST_DUE)]
        signal.alarm(600)
        started = time.perf_counter()
        for _ in range(slots * ROUNDS_PER_SLOT):
            for group in groups:
                for address in group:
                    hub.sendto(DATAGRAM, address)
                for _ in group:
                    hub.recvfrom(2048)
        return slots / (time.perf_counter() - started)
    finally:
        for pid in children:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


if __name__ == "__main__":
    print(slots_per_second(int(sys.argv[1]), int(sys.argv[2])))
