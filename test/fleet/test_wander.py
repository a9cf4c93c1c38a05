import numpy as np
import pytest
from support.driving import MODELS, Fleet, bodies

from swarm_density_control.fleet.wander import Wander

DIFFUSION = 1e-3


def wander(count, model="holonomic", changes=None):
    settings = {"robot.radius": 0, "swarm.diffusion": DIFFUSION, "control.rate": 5}
    scenario = bodies(count, model, {**settings, **(changes or {})})
    return scenario, Wander(scenario.swarm, count, scenario.dimension, np.random.default_rng(0))


@pytest.mark.parametrize("dt", [0.05, 3.0])
def test_diffusion_does_not_depend_on_the_step(dt):
    _, source = wander(1500)
    travel = sum(source.advance(dt) * dt for _ in range(round(45 / dt)))
    assert np.mean(travel**2) / (2 * 45) == pytest.approx(DIFFUSION, rel=0.1)


@pytest.mark.parametrize("dt", [0.05, 0.005])
def test_speed_and_acceleration_do_not_grow_with_the_rate(dt):
    _, source = wander(500)
    for _ in range(round(3 / dt)):
        before = source.advance(dt)
    assert before.std() == pytest.approx(np.sqrt(DIFFUSION), rel=0.1)
    assert ((source.advance(dt) - before) / dt).std() == pytest.approx(2 * DIFFUSION**0.5, rel=0.15)


def test_no_diffusion_means_no_motion():
    assert not wander(3, changes={"swarm.diffusion": 0})[1].advance(0.05).any()


@pytest.mark.parametrize("model", MODELS)
def test_driven_robots_diffuse_as_configured(model):
    scenario, source = wander(1000, model, {"arena.size": [10, 10]})
    fleet = Fleet(scenario, np.zeros((1000, 2)))
    position = fleet.run(lambda _: source.advance(scenario.period), 80)
    assert np.mean(position**2) / (2 * 80) == pytest.approx(DIFFUSION, rel=0.15)
