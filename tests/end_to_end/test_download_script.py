import functools
import http.server
import sys
import threading
from pathlib import Path

from support import (
    ROOT,
    run_process,
)


def test_the_download_script_against_a_local_server():
    files = {
        "census1990-mld/USCensus1990.data.txt": b"caseid,a\n",
        "kddcup99-mld/kddcup.data.gz": b"<html>",
    }
    for name, content in files.items():
        Path("site", name).parent.mkdir(parents=True)
        Path("site", name).write_bytes(content)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory="site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        call = ["--to", "data", "--base-url", f"http://127.0.0.1:{server.server_port}"]
        how = {
            "command": [sys.executable, ROOT / "scripts/download-data"],
            "env": {"no_proxy": "*"},
        }
        failed = run_process(*call, **how)
        assert failed.returncode == 1 and "sent something else" in failed.stderr
        assert [path.name for path in Path("data").iterdir()] == ["USCensus1990.data.txt"]
        Path("site/kddcup99-mld/kddcup.data.gz").write_bytes(b"\x1f\x8b!")
        assert run_process(*call, **how).returncode == 0
        server.shutdown()
    assert Path("data/kddcup.data.gz").read_bytes() == b"\x1f\x8b!"
