"""Runs kyplet as a user does, and each peer in a process of its own under the time cap."""

import json
import multiprocessing
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from .conic import Program
from .peers import peers

# An objective further than this from the reference, relatively, is not the same answer.
AGREEMENT = 1e-5

# A run shorter than this is repeated, and the fastest counts.
SHORT = 0.5
REPEATS = 3


@dataclass
class Run:
    """The seconds taken, or why there is no such figure."""

    seconds: float | None
    remark: str = ""


@dataclass
class Runner:
    kyplet: Path
    folder: Path
    threads: int
    cap: float

    def own(self, *arguments: object) -> tuple[dict[str, Any], float]:
        """kyplet's output, and the least time of its whole process."""
        command = [str(word) for word in (self.kyplet, *arguments, "--threads", self.threads)]
        times = []
        for _ in range(REPEATS):
            start = time.perf_counter()
            done = subprocess.run([*command, "--json"], capture_output=True, text=True)
            times.append(time.perf_counter() - start)
            if not done.stdout:
                raise SystemExit(f"{' '.join(command)}: {done.stderr}")
        return json.loads(done.stdout), min(times)

    def peer(self, name: str, program: Program, reference: float, slack: float = 0.0) -> Run:
        """One peer's time, if it finishes within the cap and agrees with the reference."""
        receiver, sender = multiprocessing.Pipe(duplex=False)
        arguments = (name, program, sender)
        child = multiprocessing.get_context("spawn").Process(target=self.serve, args=arguments)
        child.start()
        sender.close()
        runs: list[tuple[float, float]] = []
        try:
            while receiver.recv() == "begin":
                if not receiver.poll(self.cap):
                    os.killpg(child.pid or 0, signal.SIGKILL)
                    return Run(None, f"> {self.cap:g}")
                runs.append(receiver.recv())
        except EOFError:
            return Run(None, "failed")
        finally:
            child.join()
        objective, seconds = min(runs, key=lambda run: run[1])
        error = abs(program.sign * objective - reference) / abs(reference)
        return Run(seconds) if error <= AGREEMENT + slack else Run(None, f"off {error:.0e}")

    def serve(self, name: str, program: Program, sender: Connection) -> None:
        # A group of its own lets the parent stop a solver that this process starts.
        os.setpgrp()
        for _ in range(REPEATS):
            answer = peers(self.threads)[name](program, self.folder, lambda: sender.send("begin"))
            sender.send(answer)
            if answer[1] > SHORT:
                break
        sender.send("end")
