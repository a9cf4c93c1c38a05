import pytest

from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import REAL, SIMULATED, Realm

REAL_NAMES = ["/tf", "/ada/cmd_vel", "/simulated_lab/ada/pose", "/lab/simulated/pose", "/replays/a"]


@pytest.mark.parametrize("name", REAL_NAMES)
@pytest.mark.parametrize("realm", [SIMULATED, Realm.of("/replay"), Realm.of("/lab/replay/inner")])
def test_no_other_realm_has_a_real_robots_name(realm, name):
    assert REAL.name_for(name) == name
    moved = realm.name_for(name)
    assert moved == realm.prefix + name != name
    assert Realm.of(moved) == realm
    assert realm.name_for(moved) == moved
    with pytest.raises(InputError, match=f"is a name for {realm.kind} robots"):
        REAL.name_for(moved)
