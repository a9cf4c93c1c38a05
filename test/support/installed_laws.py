"""A package of a user's own that offers laws, laid out as pip would install it."""

import os
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_law.py"
# It steers nobody, and keeps the newest state in a file beside itself.
_WITNESS = """

def witness(situation):
    import os, pickle
    with open(__file__ + ".new", "wb") as file:
        pickle.dump(situation.state, file)
    os.replace(file.name, __file__ + ".state")
    return 0 * situation.position


def short_lived(situation):
    assert situation.position[:, 0].max() < 1.2, "too far"
    return 0 * situation.position + (0.2, 0)
"""


def install_laws(folder, monkeypatch):
    """Gives the file in which `witness` keeps the state."""
    (info := folder / "site" / "my_laws-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my_laws\nVersion: 1.0\n")
    names = ("nearest_points", "witness", "short_lived", "missing")
    lines = ["[swarm_density_control.laws]", *(f"{name} = my_laws:{name}" for name in names)]
    (info / "entry_points.txt").write_text("\n".join(lines))
    (info.parent / "my_laws.py").write_text(EXAMPLE.read_text() + _WITNESS)
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.delitem(sys.modules, "my_laws", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)
    return info.parent / "my_laws.py.state"
