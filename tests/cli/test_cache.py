"""The command line's cache of programs saves work, and never fails a run."""

import json
import os
import subprocess
import sys

import numpy as np

from tests.support import pareto_sample


def test_a_damaged_cache_heals_and_an_unwritable_one_changes_nothing(tmp_path):
    np.savetxt(tmp_path / "claims.csv", pareto_sample(12, 200), header="loss", comments="")

    def run(home):
        settings = {key: value for key, value in os.environ.items() if "CACHE" not in key}
        command = ["fit", tmp_path / "claims.csv", "--k", "40", "--method", "normal", "--json"]
        done = subprocess.run(
            [sys.executable, "-m", "jaxtail", *command],
            env={**settings, "XDG_CACHE_HOME": str(home)},
            capture_output=True,
            text=True,
            check=True,
        )
        assert done.stderr.count("\n") == 1, done.stderr
        return json.loads(done.stdout)

    first = run(tmp_path)
    entries = [path for path in (tmp_path / "jaxtail").rglob("*") if path.is_file()]
    assert entries
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:100])
    assert run(tmp_path) == first
    assert all(entry.stat().st_size > 100 for entry in entries)
    # A file in the folder's place stops even an administrator from writing there.
    assert run(tmp_path / "claims.csv") == first
