"""Time and peak memory of reading large files of simulated readings, and of refusing those past the limits.

Each file is read in a process of its own, and timed in CPU time. Needs 1 GB of temporary space, and Linux.
"""

import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

UNITS, VISITS = 100_000, 50


def fleet() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "unit": np.char.add("U", np.arange(UNITS).astype(str)).repeat(VISITS),
            "age": np.tile(np.arange(1, VISITS + 1), UNITS),
            "wear": rng.gamma(2, 0.5, (UNITS, VISITS)).cumsum(axis=1).ravel(),
        }
    )


def rounded(path: Path) -> None:
    fleet().round(3).to_csv(path, index=False)


def with_events(path: Path) -> None:
    frame = fleet().round(3)
    soil = np.resize(["clay", "sand", "peat"], UNITS).repeat(VISITS)
    frame.assign(noise=0.1, repair_no=frame["age"] // 20, soil=soil).to_csv(path, index=False)


def distinct(path: Path) -> None:
    frame = fleet()
    frame.assign(age=frame["age"] + np.random.default_rng(2).random(len(frame))).to_csv(path, index=False)


def too_long(path: Path) -> None:
    path.write_bytes(b"unit,age,wear\n" + b"A,1,2\n" * 20_000_001)


def inflating(path: Path) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as sheet,
    ):
        for _ in range(2000):
            sheet.write(b" " * 1_000_000)


FILES: dict[str, Callable[[Path], None]] = {
    "5 million rows, values to three decimals": rounded,
    "the same, with noise, a counter and a covariate": with_events,
    "5 million rows, every time and value distinct": distinct,
    "past the limit on rows": too_long,
    "a workbook that unpacks to 2 GB": inflating,
}


def measure(path: str) -> None:
    from bayesrel import InputError, read_inspections

    start = time.process_time()
    try:
        outcome = f"{len(read_inspections(path).ages):,} readings"
    except InputError:
        outcome = "refused"
    seconds = time.process_time() - start
    # Unlike getrusage, this does not count the parent's memory.
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    print(f"{outcome} in {seconds:.2f} s, {int(peak) / 2**20:.1f} GiB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "readings")
        for name, write in FILES.items():
            write(path)
            print(f"{name} ({path.stat().st_size / 1e6:.0f} MB): ", end="", flush=True)
            subprocess.run([sys.executable, __file__, path], check=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
