import re

from swarm_density_control import load_scenario, simulate


def test_a_result_has_a_short_repr_and_shows_its_verdict_and_picture():
    result = simulate(load_scenario("demo", {"duration": 0.2, "swarm.count": 3}))
    assert re.fullmatch(r"Result\(robots=3, duration=0.2, .{20,80}contacts=0\)", repr(result))
    result.summary["never_seen"] = ["<b>"]
    page = result._repr_html_()
    assert re.search('<h3>The .*Never seen: &lt;b&gt;.*<img src="data:image/png', page)
