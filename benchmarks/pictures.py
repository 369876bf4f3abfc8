"""Draw the manual's pictures. The fleets are synthetic, and the streets are OpenStreetMap's.

python -m benchmarks.pictures
"""

import cocharge
from benchmarks.common import ROOT, public
from benchmarks.roads import fleet_on

IMAGES = ROOT / "docs" / "images"


def night_shift() -> None:
    instance = cocharge.load("night-shift")
    plan = cocharge.solve(instance)
    cocharge.plot_map(instance, plan, path=IMAGES / "night-shift.png")
    cocharge.plot_timeline(instance, plan, path=IMAGES / "night-shift-timeline.png")
    print(f"night-shift: {plan!r}")


def streets() -> None:
    if folder := public("roads"):
        roads = folder / "monaco.osm.gz"
        instance = cocharge.load(fleet_on(roads, 20, 2, seed=1, mcv_cost_per_km=1), roads=roads)
        plan = cocharge.solve(instance)
        cocharge.plot_map(instance, plan, path=IMAGES / "streets.png")
        print(f"streets: {plan!r}")


def relaxations() -> None:
    cocharge.plot_relaxation(cocharge.load("classroom"), path=IMAGES / "relaxations.png")


if __name__ == "__main__":
    relaxations()
    night_shift()
    streets()
