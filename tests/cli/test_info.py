from bkmodes_cli.engine.system import limits


def test_info(cli):
    facts = cli.json("info")
    assert facts["compiled"] and facts["threads"] == limits.available_threads()
    assert {"bkmodes", "numba", "pyarrow"} <= facts["versions"].keys() and "MPI" in facts["mpi"]
