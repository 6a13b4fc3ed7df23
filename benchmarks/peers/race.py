"""One piece of work, done by bayesrel and by a peer."""

import cProfile
import importlib
import itertools
import pstats
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Timing:
    """Seconds on the clock."""

    first: float
    best: float
    result: Any
    task: Callable[[], Any]

    def profile(self) -> list[str]:
        """Where the task's time goes: its costliest functions, by their own time."""
        profiler = cProfile.Profile()
        profiler.runcall(self.task)
        own = {place: figures[2] for place, figures in pstats.Stats(profiler).stats.items()}
        costliest = sorted(own, key=own.get, reverse=True)[:6]
        total = sum(own.values())
        return [f"{own[one] / total:4.0%} {Path(one[0]).name} {one[2]}" for one in costliest]


def in_turns(tasks: Sequence[Callable[[], Any]], repeats: int) -> list[Timing]:
    """They take turns, so that a busy spell of the machine slows them all."""
    seconds, results = [[] for _ in tasks], [None] * len(tasks)
    for _, (place, task) in itertools.product(range(repeats), enumerate(tasks)):
        began = time.perf_counter()
        results[place] = task()
        seconds[place].append(time.perf_counter() - began)
    return [Timing(own[0], min(own), *rest) for own, *rest in zip(seconds, results, tasks, strict=True)]


def timed(task: Callable[[], Any], repeats: int = 1) -> Timing:
    return in_turns([task], repeats)[0]


@dataclass(frozen=True, kw_only=True)
class Race:
    work: str
    peer: str
    ours: Timing
    theirs: float
    """The peer's seconds for as much work."""
    target: float
    """The least that the peer's time over ours should be."""
    apart: float
    """How far the answers differ, in the terms of `measure`."""
    allowed: float
    measure: str

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours.best

    @property
    def agrees(self) -> bool:
        return bool(self.apart <= self.allowed)

    @property
    def missed(self) -> bool:
        return bool(self.ratio < self.target)

    def row(self) -> str:
        target = _times(self.target) + ": **missed**" * self.missed
        answers = f"{self.apart:.1g} {self.measure}" + ("" if self.agrees else f": **over {self.allowed:g}**")
        times = map(_seconds, (self.ours.best, self.ours.first, self.theirs))
        return "| " + " | ".join([self.work, self.peer, *times, _times(self.ratio), target, answers]) + " |"


HEADER = (
    "| Work | Peer | bayesrel | First run | Peer's time | Ratio | Target | Answers differ by |\n"
    "|---|---|---|---|---|---|---|---|"
)


def run(name: str) -> tuple[bool, list[str]]:
    """Whether all answers agree, and the profiles of the races that were missed."""
    warnings.simplefilter("ignore")
    agreed, profiles = True, []
    for race in importlib.import_module(f"benchmarks.peers.{name}").races():
        print(race.row(), flush=True)
        agreed &= race.agrees
        if race.missed:
            profiles.append("\n  ".join([f"Missed: {race.work}, beside {race.peer}", *race.ours.profile()]))
    return agreed, profiles


def _seconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{float(f'{seconds:.3g}'):,g} s"


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}" if ratio > 0.5 else f"1/{round(1 / ratio, 1):g}"
