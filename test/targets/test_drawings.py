import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from swarm_density_control.targets.files import read_picture

Y, X = np.mgrid[0:1:200j, 0:1:300j]
CORNERS = [(40, 20), (110, 20), (110, 110), (250, 110), (250, 180), (40, 180)]
LIGHTS = {
    "even": 0.8 + 0 * X,
    "from one side": 0.4 + 0.55 * X,
    "overexposed": 1.15 - 0.7 * X * Y,
    "lamp": 0.95 - 0.9 * ((X - 0.4) ** 2 + (Y - 0.5) ** 2),
    "shadow": 0.85 - 0.3 / (1 + np.exp((0.9 - X - 0.4 * Y) / 0.05)),
}


def shape(is_filled):
    image = Image.new("1", X.shape[::-1])
    ImageDraw.Draw(image).polygon(CORNERS, fill=int(is_filled), outline=1, width=2)
    return np.asarray(image)


def read(path, light, **options):
    """The ink as on a screen, and what was said of it."""
    Image.fromarray(np.rint(255 * light.clip(0, 1)).astype(np.uint8)).save(path)
    notes = []
    return read_picture(path, notes=notes, **options).T[::-1], " ".join(notes)


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(("is_filled", "pen"), [(False, 0.15), (False, 0.55), (True, 0.3)])
@pytest.mark.parametrize("light", LIGHTS)
def test_a_photo_keeps_the_drawing_and_loses_the_paper(tmp_path, light, is_filled, pen, invert):
    drawn = shape(is_filled)
    photo = LIGHTS[light] * ndimage.gaussian_filter(np.where(drawn, pen, 1), 0.7)
    photo += np.random.default_rng(0).normal(0, 0.015, X.shape)
    ink, said = read(tmp_path / "a.jpg", 1 - photo if invert else photo, invert=invert)
    assert ink[ndimage.binary_dilation(drawn)].sum() > 0.95 * ink.sum()
    assert (ink[drawn] > 0).mean() > 0.9
    assert "paper" in said
    assert "invert" not in said


@pytest.mark.parametrize(
    "light",
    [
        X,
        0.4 + 0.5 * X,
        np.hypot(X - 0.5, Y - 0.5),
        0.9 - 0.8 * np.exp(-((X - 0.5) ** 2 + (Y - 0.5) ** 2) / 0.02),
        np.where(shape(True), X, 1),
        np.where(shape(True), 0, X),
        np.where(Y < 0.9, 1 - 0.6 * np.exp(-((X - 0.5) ** 2 + (Y - 0.4) ** 2) / 0.02), X > 0.2),
        np.floor(4 * X) / 5,
        np.where(X < 0.5, 0.7, 0),
        0.3 + 0.5 * X + np.random.default_rng(0).normal(0, 0.02, X.shape),
    ],
    ids=range(10),
)
def test_deliberate_shades_are_kept(tmp_path, light):
    ink, said = read(tmp_path / "a.png", light)
    np.testing.assert_allclose(ink, 1 - light.clip(0, 1), atol=0.51 / 255)
    assert "paper" not in said


@pytest.mark.parametrize("has_table", [False, True])
def test_a_line_across_the_page_and_a_table_around_it(tmp_path, has_table):
    drawn = shape(False) | (np.abs(Y - 0.3) < 0.006)
    table = has_table & (np.maximum(np.abs(X - 0.5), np.abs(Y - 0.5)) > 0.46)
    photo = LIGHTS["lamp"] * np.where(drawn | table, 0.3, 1)
    ink, _ = read(tmp_path / "a.jpg", np.random.default_rng(0).normal(photo, 0.015))
    assert ink[drawn & ~table].sum() > 0.95 * ink.sum()
    assert (ink[shape(False)] > 0).mean() > 0.9


def test_a_clean_tint_is_removed_and_the_shades_on_it_are_kept(tmp_path):
    ink, _ = read(tmp_path / "a.png", 0.8 * np.where(shape(True), X, 1))
    np.testing.assert_allclose(ink, shape(True) * (1 - X), atol=0.005)


def test_a_light_shape_on_black_is_warned_of_until_it_is_inverted(tmp_path):
    drawn = shape(True)
    ink, said = read(tmp_path / "a.png", 1.0 * drawn)
    assert (ink == ~drawn).all()
    assert "target.invert to true" in said
    ink, said = read(tmp_path / "a.png", 1.0 * drawn, invert=True)
    assert (ink == drawn).all()
    assert not said


def test_a_white_shape_on_a_transparent_ground_is_read_with_a_speck_of_black(tmp_path):
    pixels = np.dstack([np.ones(X.shape), shape(True)])
    pixels[:3, :3] = 0, 1
    ink, said = read(tmp_path / "a.png", pixels)
    assert (ink == pixels[..., 1]).all() and not said
