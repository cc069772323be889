"""The compiler finds `@step` functions by numba's mangled names, which numba may change."""

import json

from support import COMMAND, run_process

# Compiles one small module. Prints its steps, and the functions that are marked to stay calls.
PROBE = """
import json, sys
sys.modules["scipy"] = None
from bkmodes_cli.engine.native import compiler

optimise, marked = compiler._optimise, []
def noting_calls(module, machine):
    optimise(module, machine)
    marked.extend(f.name for f in module.functions if b"noinline" in b" ".join(f.attributes))
compiler._optimise = noting_calls
compiler.compile_modules(["pool.worker_loop"])
print(json.dumps([compiler.entry.STEPS, marked]))
"""


def test_every_step_stays_a_call_and_nothing_else_does():
    done = run_process("-c", PROBE, command=COMMAND[:1], env={"NUMBA_OPT": "0"})
    assert done.returncode == 0, done.stderr
    steps, marked = json.loads(done.stdout)
    assert steps and all(any(step in name for name in marked) for step in steps)
    assert all(any(step in name for step in steps) for name in marked)
