"""What every case study does with its figures and plots."""

import argparse
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from rich import box
from rich.console import Console
from rich.table import Table


class Published(NamedTuple):
    printed: float | None
    """As the source has it, if it has it."""
    reference: float
    """Worked out independently of the package."""
    tolerance: float
    """Relative to the reference."""


def present(
    script: str,
    published: Mapping[str, Published],
    compute: Callable[[], Mapping[str, float]],
    draw: Callable[[], Mapping[str, Figure]],
) -> None:
    """Print the figures side by side and save the plots; with `--json`, print only the computed figures."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--json", action="store_true", help="print only the computed figures")
    parser.add_argument(
        "--figures", type=Path, default=Path(script).parent / "figures", help="folder for the plots"
    )
    options = parser.parse_args()
    computed = {name: float(value) for name, value in compute().items()}
    if options.json:
        print(json.dumps(computed, indent=1, allow_nan=False))
        return

    table = Table("Figure", "Printed", "Reference", "Computed", "", box=box.SIMPLE_HEAD)
    for name, (printed, reference, tolerance) in published.items():
        verdict = "agrees" if abs(computed[name] / reference - 1) <= tolerance else "DIFFERS"
        table.add_row(
            name,
            "" if printed is None else f"{printed:g}",
            f"{reference:g}",
            f"{computed[name]:.6g}",
            verdict,
        )
    for name in [name for name in computed if name not in published]:
        table.add_row(name, "", "", f"{computed[name]:.6g}", "")
    Console(width=120).print(table)

    options.figures.mkdir(parents=True, exist_ok=True)
    for name, figure in draw().items():
        figure.savefig(options.figures / f"{name}.png", dpi=130)
    print(f"Plots: {options.figures}")
