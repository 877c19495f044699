"""Compiled loops, in a process of their own."""

import os
import subprocess
import sys

LOOPS = """
from ratecore.compiled import compiled

@compiled
def square(x):
    return x * x

@compiled
def inverse_square(x):
    return 1 / square(x)
"""
USE = "import sys, loops; print('numba' in sys.modules, loops.inverse_square(2.0), loops.inverse_square(0.0))"


def use(folder, **variables):
    (folder / "loops.py").write_text(LOOPS)
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
    return subprocess.check_output([sys.executable, "-c", USE], cwd=folder, env=environment, text=True).split()


def test_numba_is_loaded_at_the_first_call_and_the_code_is_kept(tmp_path):
    assert use(tmp_path) == ["False", "0.25", "inf"]
    assert list(tmp_path.glob("__pycache__/loops.inverse_square*.nbc"))


def test_they_run_where_no_folder_can_be_written(tmp_path):
    """As for a service's account without a home. A file stands where each folder would be made."""
    (blocked := tmp_path / "__pycache__").touch()
    assert use(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["False", "0.25", "inf"]
    assert not list(tmp_path.rglob("*.nbc"))
