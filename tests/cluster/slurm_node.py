"""A real Slurm of two nodes, in a network namespace that has nothing but loopback.

    python -m tests.cluster.slurm_node COMMAND...

runs a command beside it, as root.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.workflow.study import started, wait_until

SEARCH_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
PROGRAMS = ("sbatch", "slurmctld", "slurmd", "munged", "mungekey", "ip", "unshare", "nsenter")
SETTINGS = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 Port=17001 CPUs=4 RealMemory=8000
NodeName=two NodeHostname={host} NodeAddr=127.0.0.1 Port=17002 CPUs=4 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES State=UP
PartitionName=hidden Nodes=ALL Hidden=YES State=DOWN
"""


def why_not():
    """Why Slurm cannot be started here, or None."""
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=SEARCH_PATH)]:
        return f"Slurm is absent: no {', '.join(missing)}"
    if os.geteuid() or subprocess.run(["unshare", "--net", "true"], check=False).returncode:
        return "starting Slurm needs root and a network namespace"
    return None


class Node:
    def __init__(self, holder, folder):
        self.prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        self.environment = os.environ | {"SLURM_CONF": f"{folder}/slurm.conf", "PATH": SEARCH_PATH}

    def ask(self, *command, check=True):
        options = {"env": self.environment, "capture_output": True, "text": True, "timeout": 60}
        return subprocess.run([*self.prefix, *command], check=check, **options).stdout

    def jobs(self):
        """The state of each job in the queue, by its number."""
        return dict(line.split() for line in self.ask("squeue", "-aho", "%i %T").splitlines())


@contextmanager
def slurm_node():
    with ExitStack() as stack:
        # A short path, since it has to fit in a socket's name.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # an ordinary user may ask, too
        host = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(SETTINGS.format(host=host, folder=folder))
        holder = stack.enter_context(started(["unshare", "--net", "sh", "-c", "echo; sleep 3600"]))
        holder.stdout.readline()
        node = Node(holder, folder)
        node.ask("ip", "link", "set", "lo", "up")
        # With no second address, the resolver takes the machine to have no IPv4.
        node.ask("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
        node.ask("mungekey", "--create", f"--keyfile={folder}/munge.key")

        def serve(*command):
            log = stack.enter_context((folder / f"{command[0]}.log").open("a"))
            options = {"env": node.environment, "stdout": log, "stderr": log}
            return stack.enter_context(started([*node.prefix, *command], **options))

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        munge = serve(
            "munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files
        )
        wait_until((folder / "munge.socket").exists, munge)
        serve("slurmctld", "-D")
        serve("slurmd", "-D", "-N", "one")
        daemon = serve("slurmd", "-D", "-N", "two")
        wait_until(
            lambda: node.ask("sinfo", "-hpdebug", "-o%D %t", check=False) == "2 idle\n", daemon
        )
        try:
            yield node
        finally:
            node.ask("scancel", "--user=root")
            wait_until(lambda: not node.jobs())


if __name__ == "__main__":
    with slurm_node() as slurm:
        sys.exit(subprocess.call([*slurm.prefix, *sys.argv[1:]], env=slurm.environment))
