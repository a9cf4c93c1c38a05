"""Mount one robot's marker backwards, and see the controller stop that robot."""

from swarm_density_control import load_scenario, simulate

fault = {
    "simulator.mishap": "reversed_marker",
    "simulator.mishap_robots": ["robot_3"],
    "simulator.mishap_time": 0,
}
result = simulate(load_scenario("demo", {**fault, "duration": 12}))
for hold in result.summary["holds"]:
    print(f"At {hold['start']:.1f} s, {hold['robot']} was held: {hold['reason']}.")
print(f"Contacts: {result.summary['contacts']}.")
