"""Seeded random problems for every command, each checked without kyplet.

    PYTHONPATH=tests python3 -m campaign --kyplet target/release/kyplet

A case builds its input, runs the command, and asserts that a proven answer is right.
"""
