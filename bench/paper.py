"""Rerun Ko, Chong and Ghosh (2015), and print each figure beside the paper's.

The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

from report import Targets
from reproduction import coal, concentration, counts, gdp, mean_shift, posterior
from reproduction.runs import Settings

SECTIONS = {
    "mean-shift": mean_shift.run,
    "counts": counts.run,
    "concentration": concentration.run,
    "coal": coal.run,
    "gdp": gdp.run,
    "posterior": posterior.run,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gdp", type=Path, help="a file of US GDP growth, 1947Q2-2003Q3")
    parser.add_argument("--figures", type=Path, help="a folder to draw the paper's figures in")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.replications < 1 or arguments.seed < 0:
        parser.error("--replications must be at least 1, and --seed at least 0")
    if arguments.gdp and not arguments.gdp.is_file():
        parser.error(f"there is no file {arguments.gdp}")
    settings = Settings(arguments.seed, arguments.replications, arguments.gdp, arguments.figures)
    if settings.figures:
        from reproduction import figures

        settings.figures.mkdir(parents=True, exist_ok=True)
        figures.prior_paths(settings.figures, settings.stream("prior paths"))
    print("Estimates are posterior means, with posterior SDs in brackets.")
    targets = Targets()
    for name in arguments.only:
        SECTIONS[name](settings, targets)
    targets.show()
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
