"""The time of a step at the Robotarium, with its file and its floor, under each law."""

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.robotarium.fit import fitted
from swarm_density_control.robotarium.rehearsal import BUDGET, step_times

HERD = {"interaction.kind": "flee", "swarm.plastic_fraction": 0.25, "target.kind": "gaussian"}
RADIO = {"radio.range": 1.0, "radio.loss": 0.2}
CASES = {
    "transport": {},
    "transport, spinning": {"target.spin": 0.1},
    "density": {"control.law": "density"},
    "assignment": {"control.law": "assignment"},
    "lloyd": {"control.law": "lloyd"},
    "patrol": {"control.law": "patrol", "target.kind": "uniform"},
    "herd": {"control.law": "herd", **HERD},
    "transport by radio": RADIO,
    "density by radio": {"control.law": "density", **RADIO},
    "density by consensus": {"control.law": "density", "radio.protocol": "consensus", **RADIO},
}


def row(name: str, count: int) -> Row:
    scenario = fitted(load_scenario("robotarium", {"swarm.count": count, **CASES[name]}))
    seconds = step_times(scenario, None)
    ours = f"mean {1e3 * seconds.mean():.1f} ms, slowest {1e3 * seconds.max():.0f} ms"
    return Row(f"{name}, {count} robots", ours, "", "mean under 16.5 ms", seconds.mean() < BUDGET)


if __name__ == "__main__":
    by_radio = [name for name in CASES if " by " in name]
    show([*(row(name, 20) for name in CASES), *(row(name, 8) for name in by_radio)])
