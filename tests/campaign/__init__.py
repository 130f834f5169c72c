"""Seeded random problems for every command, each checked without kyplet.

    PYTHONPATH=tests python3 -m campaign --kyplet target/release/kyplet

A case builds its input, runs the command, and asserts that a proven answer is right.
"""

import os

# The pool has a process for each core already. NumPy reads this when it is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
