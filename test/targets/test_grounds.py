"""The shape in a picture is what stands out from its ground, in PNG and SVG alike."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from swarm_density_control.targets.conversion import read_svg
from swarm_density_control.targets.files import read_picture
from swarm_density_control.targets.layout import cropped, unplaced

PAGE = (0, 0, 100, 100)
ELL = [(20, 15, 32, 85), (20, 73, 80, 85)]
BARS = [(x, 20, x + 12, 80) for x in (10, 32, 54, 76)]
CROSS = [(15, 10, 85, 90), (0, 40, 100, 60)]
SMALL_ELL = [(30, 20, 42, 80), (30, 68, 70, 80)]


def painted(boxes, *colours):
    return [(box, colours[at % len(colours)]) for at, box in enumerate(boxes)]


def read(path, paint, invert=False):
    """The ink without its margins, on a common grid."""
    if path.suffix == ".svg":
        pytest.importorskip("resvg_py")
        body = "".join(f'<path d="M{a} {b}H{c}V{d}H{a}z" fill="{f}"/>' for (a, b, c, d), f in paint)
        path.write_text(f'<svg viewBox="0 0 100 100">{body}</svg>')
        ink = read_svg(path, invert, [])
    else:
        image = Image.new("RGBA", (100, 100))
        for (left, top, right, bottom), colour in paint:
            ImageDraw.Draw(image).rectangle((left, top, right - 1, bottom - 1), colour)
        image.save(path)
        ink = read_picture(path, invert)
    ink = cropped(unplaced(ink)).values
    return np.asarray(Image.fromarray(ink / ink.max()).resize((30, 30), Image.BOX))


@pytest.mark.parametrize("name", ["a.png", "a.svg"])
@pytest.mark.parametrize(
    ("paint", "shape"),
    [
        pytest.param(painted(BARS, "#e50", "white", "white", "#0a6"), BARS, id="white and colour"),
        pytest.param(painted(ELL, "white"), ELL, id="white"),
        pytest.param(painted(ELL, "black", "#ffd"), ELL, id="black beside cream"),
        pytest.param([(PAGE, "#f5d820"), *painted(ELL, "black")], ELL, id="black on yellow"),
        pytest.param([(PAGE, "#c00"), *painted(ELL, "black")], ELL, id="black on red"),
        pytest.param([(PAGE, "#14a"), *painted(ELL, "white")], ELL, id="white on blue"),
        pytest.param([(PAGE, "#ccc"), *painted(ELL, "black")], ELL, id="black on grey"),
        pytest.param([((5, 5, 95, 95), "#fd2"), *painted(ELL, "black")], ELL, id="on a card"),
        pytest.param(painted(CROSS, "white") + painted(SMALL_ELL, "black"), SMALL_ELL, id="badge"),
    ],
)
def test_the_shape_is_what_stands_out(tmp_path, name, paint, shape):
    expected = read(tmp_path / "plain.png", [(PAGE, "white"), *painted(shape, "black")])
    assert np.abs(read(tmp_path / name, paint) - expected).mean() < 0.04


def test_invert_picks_the_light_paint_on_a_transparent_ground(tmp_path):
    ink = read(tmp_path / "a.png", painted(CROSS, "black") + painted(SMALL_ELL, "white"), True)
    np.testing.assert_allclose(ink, read(tmp_path / "b.png", painted(SMALL_ELL, "black")))
