"""What the cluster guide says of Snakemake, of a read-only image, and of ranks on several hosts."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import COMMAND, MPIEXEC, ROOT, read_json, run_process, same_files

from bkmodes_cli.engine.kernels import GROUPS
from bkmodes_cli.engine.native import cache

pytestmark = [pytest.mark.long, pytest.mark.slow]

ADDRESSES = ("192.0.2.1", "192.0.2.2")  # of the two namespaces, which have no other route


def call(*line):
    done = run_process(*line, command=[])
    assert done.returncode == 0, done.stderr
    return done


def skip_unless_allowed(*line):
    if not shutil.which(line[0]) or run_process(*line, command=[]).returncode:
        pytest.skip(f"may not run: {' '.join(line)}")


def write_script(name, code):
    Path(name).write_text(f"#!/bin/sh\nset -e\n{code}\n")
    Path(name).chmod(0o755)
    return Path(name).resolve()


@pytest.fixture(autouse=True)
def table(cli):
    cli("generate planted -o table.csv --rows 20000")


@pytest.fixture
def snakemake(tmp_path):
    if found := shutil.which("snakemake"):
        return found
    call(sys.executable, "-m", "venv", venv := tmp_path / "venv")
    call(venv / "bin/pip", "install", "snakemake")
    return venv / "bin/snakemake"


def test_the_snakefile_runs_and_runs_again(cli, monkeypatch, snakemake):
    def make(*more):
        call(snakemake, "runs/k8/labels.csv", "--cores", 2, *more)
        cli("fit table.csv -k 8 -o direct --force")
        assert same_files("direct", "runs/k8")

    guide = (ROOT / "docs/guides/cluster.md").read_text()
    Path("Snakefile").write_text(re.search(r"(# Needs Snakemake.*?)```", guide, re.DOTALL)[1])
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    make()
    cli("report runs/k8")
    make("--force")
    Path("runs/k8/labels.csv").unlink()
    make()
    assert Path("runs/k8/report.html").exists()
    cli("generate planted -o table.csv --rows 10000 --force")
    make()
    assert read_json("runs/k8/result.json")["n_rows"] == 10000
    assert not Path("runs/k8/report.html").exists()


def test_a_read_only_install_with_a_warm_cache_compiles_nothing():
    image = Path("image").resolve()
    shutil.copytree(ROOT / "bkmodes_cli", image / "bkmodes_cli")
    (image / "cache").mkdir()
    shutil.copy(cache.find(cache.entry_name(), GROUPS)[0], image / "cache")  # as warmup leaves it
    skip_unless_allowed("unshare", "--mount", "mount", "--bind", "image", "image")
    enter = write_script(
        "enter",
        f"""mount --bind -o ro image image
        if touch image/file 2> /dev/null; then exit 9; fi
        export PYTHONPATH={image} BKMODES_CACHE_DIR={image}/cache HOME={image}
        exec "$@" """,
    )
    inside = ["unshare", "--mount", enter, *COMMAND]
    facts = json.loads(call(*inside, "info", "--json").stdout)
    assert facts["all_compiled"] and facts["cache"] == str(image / "cache")
    done = call(*inside, "segment", "table.csv", "-k", 3, "-o", "run")
    assert "ompil" not in done.stderr and Path("run/report.html").exists()
    assert os.listdir(os.environ["TMPDIR"]) == []


def wire_of(host):
    (link,) = json.loads(call("ip", "-n", host, "-json", "-s", "link", "show", "wire").stdout)
    return link


def wait_for_the_wire(host):
    """The kernel reports a new link as running up to a second late, and MPI would pass it over."""
    deadline = time.monotonic() + 10
    while wire_of(host)["operstate"] != "UP":
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def hosts():
    """Make two network namespaces with a wire between them, and return their names."""
    names = [f"bkmodes-test-{os.getpid()}-{i}" for i in range(2)]
    skip_unless_allowed("ip", "netns", "add", names[0])
    try:
        call("ip", "netns", "add", names[1])
        wire = f"ip -n {names[0]} link add wire type veth peer name wire netns {names[1]}"
        skip_unless_allowed(*wire.split())
        for name, address in zip(names, ADDRESSES, strict=True):
            call("ip", "-n", name, "address", "add", f"{address}/30", "dev", "wire")
            for link in ("lo", "wire"):
                call("ip", "-n", name, "link", "set", link, "up")
        for name in names:
            wait_for_the_wire(name)
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def bytes_on_the_wire(host):
    counts = wire_of(host)["stats64"]
    return counts["rx"]["bytes"] + counts["tx"]["bytes"]


@pytest.mark.parametrize(
    "options",
    ["-k 60 --refine 1 --keep c1", "-k 4 --model latent-class", "-k 9 --init bisect++ --bin c2:2"],
)
def test_ranks_that_share_only_tcp_and_the_output_give_the_same_files(cli, hosts, options):
    Path("scratch").mkdir()
    remote_shell = write_script(
        "remote-shell",  # which MPICH calls as it would ssh
        f'''while [ "$1" != {ADDRESSES[1]} ]; do shift; done
        shift
        exec ip netns exec {hosts[1]} sh -c "$*"''',
    )
    with_own_scratch = write_script(
        "with-own-scratch",
        """mount -t tmpfs none scratch
        mount -t tmpfs none /dev/shm
        readlink /proc/self/ns/net > "network-$PMI_RANK"
        exec "$@" """,
    )
    call(
        *("ip", "netns", "exec", hosts[0], "env", "FI_PROVIDER=tcp", "UCX_TLS=tcp,self"),
        *(MPIEXEC, "-launcher", "ssh", "-launcher-exec", remote_shell, "-iface", "wire"),
        *("-hosts", ",".join(ADDRESSES), "-n", 2, "unshare", "--mount", with_own_scratch),
        *(*COMMAND, "fit", "table.csv", *options.split()),
        *("--mpi", "--threads", 1, "--scratch", "scratch", "-o", "ranks"),
    )
    cli("fit table.csv -o one", options)
    result = read_json("ranks/result.json")
    assert result["ranks"] == 2 and same_files("one", "ranks", result["files"])
    assert Path("network-0").read_text() != Path("network-1").read_text()
    assert bytes_on_the_wire(hosts[0]) > result["mpi_bytes"] / 2
