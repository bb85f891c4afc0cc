"""Timing and reporting. Every figure is a ratio of two measurements taken side by side."""

import subprocess
import sys
import time

import numpy as np
import psutil

from engine.analyses.run.valuation import value_fund
from engine.valuation.context import RunContext
from engine.valuation.workers import Threads


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(rounds, **contenders):
    """They take turns, so that a busy spell of the machine slows them all."""
    times = [[seconds(work) for work in contenders.values()] for _ in range(rounds)]
    return dict(zip(contenders, np.min(times, axis=0), strict=True))


def valuing(fund, threads=1):
    return lambda: value_fund(fund, RunContext(Threads(threads))).to_dict()


def peak_memory(code):
    """Of a new Python process, in MB."""
    process, peak = psutil.Popen([sys.executable, "-c", code]), 0
    while process.poll() is None:
        try:
            peak = max(peak, process.memory_info().rss)
        except psutil.NoSuchProcess:
            break
        time.sleep(0.005)
    if process.wait():
        raise subprocess.CalledProcessError(process.returncode, code)
    return peak / 1e6


def show(what, value, least=None, most=None):
    missed = (least is not None and value < least) or (most is not None and value > most)
    bounds = [
        f"{word} {bound:g}"
        for word, bound in (("at least", least), ("at most", most))
        if bound is not None
    ]
    print(
        f"  {what:<66}{value:>9.2f}  {', '.join(bounds)}{'  MISSED' if missed else ''}", flush=True
    )
