"""A show for a running swarm. Start one first, for example with `swarm-density run lab`."""

from swarm_density_control import Remote

with Remote() as swarm:
    swarm.arm()
    for word in ("HI", "O", "X"):
        swarm.form(kind="text", text=word)
        print(word, "is formed, with a placement error of", swarm.status()["placement_error"])
    swarm.home()
    swarm.disarm()
