"""How long `why` takes and how much it proves, and how long a conflict takes to find."""

import argparse
import time
from statistics import median

from benchmarks.common import print_machine, print_table
from cocharge import Instance, compile_kernels, generate, load, solve, why

CASES = ("nanjing-9", "15", "night-shift", "nanjing-41", "100")
TOO_FEW_MCVS = {"nanjing-9": 2, "nanjing-41": 3}


def alternatives(instance: Instance, seconds: float) -> tuple[object, ...]:
    began = time.process_time()
    answer = why(instance, time_limit=seconds)
    spent, every = time.process_time() - began, (*answer.sevs, *answer.limits)
    widths = [each.at_most - each.at_least for each in every if not each.proved]
    return (
        instance.name, len(instance.planned), f"{len(every) - len(widths)}/{len(every)}",
        f"{median(widths):.2f}" if widths else "", f"{spent:.1f}",
    )  # fmt: skip


def conflict(name: str, mcvs: int, seconds: float) -> tuple[object, ...]:
    instance = load(name).with_parameters(windows="hard", scheme="mobile", max_mcvs=mcvs)
    began = time.process_time()
    plan = solve(instance, time_limit=seconds)
    minimal = "yes" if plan.conflict_is_minimal else "no"
    return name, mcvs, len(plan.conflict), minimal, f"{time.process_time() - began:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="files, or sizes to generate")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    print_machine()
    compile_kernels()
    why(load("nanjing-9"), sev="5")  # loads the libraries
    cases = (generate(int(name)) if name.isdigit() else load(name) for name in options.cases)
    print_table(
        ("case", "SEVs", "alternatives proved", "median width of the rest", "CPU s"),
        (alternatives(case, options.time_limit) for case in cases),
    )
    print_table(
        ("case", "`max_mcvs`", "SEVs in the conflict", "minimal", "CPU s"),
        (conflict(*case, options.time_limit) for case in TOO_FEW_MCVS.items()),
    )


if __name__ == "__main__":
    main()
