import pytest

from swarm_density_control.errors import InputError
from swarm_density_control.links.worlds import REAL, SIMULATED, World

REAL_NAMES = ["/tf", "/ada/cmd_vel", "/simulated_lab/ada/pose", "/lab/simulated/pose", "/replays/a"]


@pytest.mark.parametrize("name", REAL_NAMES)
@pytest.mark.parametrize("world", [SIMULATED, World.of("/replay"), World.of("/lab/replay/inner")])
def test_no_other_world_has_a_real_robots_name(world, name):
    assert REAL.name_for(name) == name
    moved = world.name_for(name)
    assert moved == world.prefix + name != name
    assert World.of(moved) == world
    assert world.name_for(moved) == moved
    with pytest.raises(InputError, match=f"is a name for {world.kind} robots"):
        REAL.name_for(moved)
