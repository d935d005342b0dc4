"""Test machines: namespaces on a bridge that is in a namespace too, each with a real sshd."""

import json
import os
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from support.command import SLOTMESH, started, wait_until
from support.namespaces import CHECKOUT, network_of, require_root
from support.prerequisites import require, require_programs

ADDRESSES = {"desk": "192.0.2.1", "alpha": "192.0.2.2", "beta": "192.0.2.3", "gamma": "192.0.2.4"}
_SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"


class Machine:
    """Its own network, host name and home folder. It lasts until its holder's input closes."""

    def __init__(self, name, folder, stack):
        self.name = name
        self.home = folder / name
        (self.home / ".local/bin").mkdir(parents=True)
        self.install(SLOTMESH)
        # ssh and sshd take the home folder from here, and not from the environment.
        passwd = self.home / "passwd"
        passwd.write_text(f"root:*:0:0::{self.home}:/bin/sh\nsshd:*:99:99::/run/sshd:/bin/false\n")
        script = f"""
            set -e; hostname {name}; ip link set lo up
            mount --bind "$0" /etc/passwd; mount -t tmpfs none /run; mkdir -m 755 /run/sshd
            echo up; exec cat
        """
        command = ["unshare", "--net", "--uts", "--mount", "sh", "-c", script, passwd]
        holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pid = stack.enter_context(holder).pid
        assert holder.stdout.readline() == b"up\n"
        self._own = {self.pid}
        self.prefix = [
            *("nsenter", f"--target={self.pid}", "--net", "--uts", "--mount"),
            *(f"--wdns={self.home}", "env", "-u", "XDG_CONFIG_HOME", f"HOME={self.home}"),
            f"PATH={self.home}/.local/bin:{_SYSTEM_PATH}",
        ]
        stack.callback(self.end_strays)

    def install(self, program):
        link = self.home / ".local/bin/slotmesh"
        link.unlink(missing_ok=True)
        if program:
            link.symlink_to(program)

    def shell(self, script):
        done = subprocess.run([*self.prefix, "sh", "-ec", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def slotmesh(self, *arguments, **keywords):
        return started(*arguments, program=[*self.prefix, "slotmesh"], **keywords)

    def serve_ssh(self, keys, stack):
        settings = {
            "HostKey": keys / "host",
            "AuthorizedKeysFile": keys / "client.pub",
            "StrictModes": "no",
            "PidFile": "none",
            "Subsystem": "sftp internal-sftp",
            "SetEnv": f"PATH={_SYSTEM_PATH}",
        }
        config, self.ssh_log = self.home / "sshd_config", self.home / "sshd.log"
        config.write_text("".join(f"{key} {value}\n" for key, value in settings.items()))
        self.ssh_log.touch()
        sshd = subprocess.Popen([*self.prefix, "/usr/sbin/sshd", "-Df", config, "-E", self.ssh_log])
        stack.enter_context(sshd)
        stack.callback(sshd.terminate)
        self._own.add(sshd.pid)
        wait_until(lambda: "listening" in self.ssh_log.read_text())

    def drop(self, match):
        """Drop the packets that arrive here and match this nftables expression."""
        rules = f"""table ip lab {{ chain arriving {{
            type filter hook input priority 0; {match} counter drop; }}; }}"""
        self.shell(f"nft {shlex.quote(rules)}")

    def accept_only_established(self, udp_seconds):
        """As a usual firewall does. It forgets a UDP flow that has been idle for so long."""
        rules = """table inet stateful { chain arriving {
            type filter hook input priority 0; policy drop; ct state established accept; }; }"""
        self.shell(f"nft {shlex.quote(rules)}")
        self.remember_udp_for(udp_seconds)

    def remember_udp_for(self, seconds):
        setting = "/proc/sys/net/netfilter/nf_conntrack_udp_timeout"
        self.shell(f"echo {seconds} > {setting}; echo {seconds} > {setting}_stream")

    def dropped(self):
        listed = json.loads(self.shell("nft -j list table ip lab"))["nftables"]
        return listed[-1]["rule"]["expr"][-2]["counter"]["packets"]

    def strays(self):
        """Every process in this machine's network, but for its holder and its sshd."""
        network, found = network_of(self), []
        for process in psutil.process_iter():
            with suppress(OSError):
                if process.pid not in self._own and network_of(process) == network:
                    found.append(process)
        return found

    def end_strays(self):
        for process in self.strays():
            with suppress(psutil.Error):
                process.kill()


class Lab:
    """`desk` is the controller's machine. It reaches `alpha`, `beta` and `gamma` by those names."""

    def __init__(self, folder, stack):
        self.switch = Machine("switch", folder, stack)
        self.desk, *self.hosts = machines = [Machine(name, folder, stack) for name in ADDRESSES]
        self.alpha, self.beta, self.gamma = self.hosts
        self.switch.shell("ip link add lab mtu 1280 up type bridge")
        for machine in machines:
            self.switch.shell(
                f"ip link add {machine.name} mtu 1280 master lab up type veth "
                f"peer name eth0 mtu 1280 netns {machine.pid}"
            )
            machine.shell(f"ip addr add {ADDRESSES[machine.name]}/24 dev eth0; ip link set eth0 up")
        self._set_up_ssh(stack)

    def _set_up_ssh(self, stack):
        keys = self.desk.home / ".ssh"
        keys.mkdir(mode=0o700)
        for name in "host", "client":
            subprocess.run(
                ["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", keys / name], check=True
            )
        (keys / "known_hosts").write_text(f"* {(keys / 'host.pub').read_text()}")
        names = "".join(f"Host {name}\n HostName {ip}\n" for name, ip in ADDRESSES.items())
        (keys / "config").write_text(f"IdentityFile {keys / 'client'}\n{names}")
        for host in self.hosts:
            host.serve_ssh(keys, stack)

    def configure_ssh(self, text):
        """It goes before the lab's own settings, and so overrides them."""
        config = self.desk.home / ".ssh/config"
        config.write_text(f"{text}\nHost *\n{config.read_text()}")

    def cutting(self, machine):
        """The command that pulls a machine's cable."""
        return [*self.switch.prefix, "ip", "link", "set", machine.name, "nomaster"]

    def strays(self):
        return [process for machine in [self.desk, *self.hosts] for process in machine.strays()]


@contextmanager
def open_lab(folder):
    require_root()
    require_programs("unshare", "nsenter", "ip", "nft", "conntrack")
    require_programs("ssh", "ssh-keygen", "/usr/sbin/sshd")
    with ExitStack() as stack:
        yield Lab(folder, stack)


def slotmesh_on_another_python(folder):
    """The command in an environment that has another Python, and only what a joiner imports."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    pythons = [
        python
        for minor in {11, 12, 13} - {sys.version_info.minor}
        for python in [*pyenv.glob(f"3.{minor}.*/bin/python"), Path(f"/usr/bin/python3.{minor}")]
        if python.exists()
    ]
    require(pythons, "a second version of Python, from 3.11 to 3.13")
    subprocess.run([max(pythons), "-m", "venv", "--without-pip", folder], check=True)
    pip = sys.executable, "-m", "pip", "--python", folder / "bin/python"
    libraries = "cryptography", "msgpack", "numpy", "rich", "trio", "typer"
    subprocess.run([*pip, "install", "-q", "--no-compile", *libraries], check=True)
    program = folder / "slotmesh"
    program.write_text(
        f'#!/bin/sh\nPYTHONPATH="{CHECKOUT}" exec "{folder}/bin/python" -Pm slotmesh "$@"\n'
    )
    program.chmod(0o755)
    return program
