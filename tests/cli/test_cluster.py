"""Dask, on a cluster of this machine's loopback address."""

import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from fdesolve.cli import cluster

PAGE = Path(__file__).parent.parent.parent / "docs/clusters.md"
# The first worker to reach α = 0.7 dies, as one that runs out of memory would.
PLUGIN = """\
import os
import numpy as np
from scipy.special import binom
import fdesolve

def weights(a, n):
    if a == 0.7 and os.path.exists("doom"):
        os.remove("doom")
        os._exit(1)
    return (-1) ** np.arange(n) * binom(a, np.arange(n))

fdesolve.register_scheme(fdesolve.Scheme("mine", weights, 1))
"""
CONFIG = """\
equation: system
rhs: -y^2
initial: 1
N: 16..64
sweep: {alpha: [0.5, 0.7], scheme: [mine, l1]}
"""
ON_A_CLUSTER = """\
import subprocess, sys
from distributed import LocalCluster

with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as c:
    command = [sys.executable, "-m", "fdesolve", *sys.argv[1:], "--scheduler", c.scheduler_address]
    subprocess.run(command, check=True)
"""


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=200)


def test_the_documented_example(cli, tmp_path):
    page = PAGE.read_text("utf-8")
    code, shown = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL).groups()
    (tmp_path / "cluster.py").write_text(code, "utf-8")
    assert python("cluster.py").stdout == shown


def test_a_lost_worker_changes_nothing(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    line = "run study.yaml --plugin mine.py --format json"
    alone = cli(line, CONFIG).stdout
    (tmp_path / "doom").touch()
    assert python("-c", ON_A_CLUSTER, *line.split()).stdout == alone
    assert not (tmp_path / "doom").exists()


def test_a_broken_pool_keeps_the_finished_cases(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "doom").touch()
    config = "{equation: two-term, B: 1, N: 8, scheme: mine, sweep: {alpha: [0.2, 0.3, 0.4, 0.7]}}"
    result = cli("run study.yaml --plugin mine.py --jobs 2", config)
    assert result.exit_code == 1
    assert "α = 0.7, B = 1, m = auto: the executor could not run it" in result.stderr
    assert len(re.findall(r"\de-0", result.stdout)) >= 2


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_no_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = cli(f"run table3 --scheduler 127.0.0.1:{deaf.getsockname()[1]}")
    assert (result.exit_code, "no Dask scheduler answers" in result.stderr) == (2, True)
    assert "not both" in cli("run table3 --scheduler x --jobs 2").stderr
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "`dask` extra" in cli("run table3 --scheduler x").stderr
