from pathlib import Path

from support import COMMAND, run_process, tie_heavy, write_codes

from bkmodes_cli.engine.kernels import CORE, GROUPS
from bkmodes_cli.engine.native import cache

# Hands out kernels that are already built, and says which groups it is asked to compile.
SPIED_ON = """
import pathlib, sys
from bkmodes_cli.cli.main import run
from bkmodes_cli.engine.native import building, cache
def compile(groups):
    print(*groups)
    built = cache.decode_units(pathlib.Path(sys.argv[1]).read_bytes())
    return {group: built[group] for group in groups}
building.compile_groups = compile
sys.exit(run([*sys.argv[2:], "--quiet"]))
"""


def test_a_command_compiles_only_the_groups_that_it_calls():
    built, _ = cache.find(cache.entry_name(), GROUPS)

    def compiled(call):
        arguments = ("-c", SPIED_ON, built, *call.split())
        done = run_process(*arguments, command=COMMAND[:1], env={"BKMODES_CACHE_DIR": "cache"})
        assert done.returncode == 0, done.stderr
        return set(done.stdout.split())

    write_codes("t.csv", tie_heavy(0, 9000, 6))
    assert compiled("fit t.csv -k 9 -o a") == {CORE}
    assert compiled("fit t.csv -k 9 -o b --refine 1") == {"measures", "swaps"}
    assert compiled("warmup") == set(GROUPS) - {CORE, "measures", "swaps"}
    assert compiled("warmup") == set() and len(list(Path("cache").glob("*.bin"))) == 1
