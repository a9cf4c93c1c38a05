import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import ExifTags, Image, PngImagePlugin
from support.boxes import box_grid, target_density

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.targets import files

# As seen on a screen: black at the top left, mid-grey at the bottom right.
SEEN = np.array([[0, 255, 255], [255, 255, 127]], np.uint8)
# The same as shares of the mass, indexed [x, y], on the 3 m × 2 m box.
UPRIGHT = np.array([[0, 255], [0, 0], [128, 0]]) / 383


def read(path, dimension=2, spacing=1.0):
    """Each cell's share of the mass."""
    grid = box_grid(dimension, "walls", spacing)
    kind = "image" if path.suffix in (".png", ".jpg", ".webp", ".pgm", ".tiff") else "grid"
    return target_density(grid, TargetSettings(kind, file=str(path))) * grid.cell_volume


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA"])
def test_an_image_is_upright_and_dark_is_dense(tmp_path, mode):
    Image.fromarray(SEEN).convert(mode).save(tmp_path / "a.png")
    assert_allclose(read(tmp_path / "a.png"), UPRIGHT, atol=1e-12)


def test_sixteen_bit_grey_is_scaled_not_clipped(tmp_path):
    Image.fromarray(SEEN.astype(np.uint16) * 257).save(tmp_path / "a.png")
    assert_allclose(read(tmp_path / "a.png"), UPRIGHT, atol=1e-12)


@pytest.mark.parametrize("name", ["a.webp", "a.pgm", "a.tiff"])
def test_other_formats_read_as_a_png_does(tmp_path, name):
    Image.fromarray(SEEN).save(tmp_path / name, lossless=True)
    assert_allclose(read(tmp_path / name), UPRIGHT, atol=1e-12)


def test_transparent_is_empty(tmp_path):
    pixels = np.zeros((2, 3, 4), np.uint8)
    pixels[..., 3] = 255 - SEEN
    Image.fromarray(pixels).save(tmp_path / "a.png")
    assert_allclose(read(tmp_path / "a.png"), UPRIGHT, atol=1e-12)


@pytest.mark.parametrize(("dtype", "scale"), [(np.uint8, 1), (np.uint16, 257)])
def test_a_transparent_colour_is_empty(tmp_path, dtype, scale):
    Image.fromarray(SEEN.astype(dtype) * scale).save(tmp_path / "a.png", transparency=0)
    assert_allclose(read(tmp_path / "a.png"), [[0, 0], [0, 0], [1, 0]], atol=1e-12)


def test_a_photo_is_turned_as_its_exif_says(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    stored = np.rot90(SEEN).repeat(16, 0).repeat(16, 1)
    Image.fromarray(stored).save(tmp_path / "a.jpg", exif=exif, quality=100)
    assert_allclose(read(tmp_path / "a.jpg"), UPRIGHT, atol=0.01)


@pytest.mark.parametrize("side", [7, 100])
def test_a_square_image_stays_square_and_centred(tmp_path, monkeypatch, side):
    monkeypatch.setattr(files, "_WORKING_PIXELS", (32, 32))
    Image.new("1", (side, side)).save(tmp_path / "a.png")
    expected = np.zeros((6, 4))
    expected[1:5] = 1 / 16
    assert_allclose(read(tmp_path / "a.png", spacing=0.5), expected, atol=1e-12)


def test_a_line_thinner_than_a_cell_keeps_its_mass(tmp_path):
    pixels = np.full((200, 300), 255, np.uint8)
    pixels[:, 3] = pixels[:, 250:253] = 0
    Image.fromarray(pixels).save(tmp_path / "a.png")
    assert_allclose(read(tmp_path / "a.png").sum(axis=1), [0.25, 0, 0.75], atol=1e-12)


def test_npy_is_indexed_by_axis_and_csv_is_laid_out_as_a_map(tmp_path):
    np.save(tmp_path / "a.npy", 1e300 * UPRIGHT)
    (tmp_path / "a.csv").write_text("255,0,0\n0,0,128\n")
    assert_allclose(read(tmp_path / "a.npy"), UPRIGHT, atol=1e-12)
    assert_allclose(read(tmp_path / "a.csv"), UPRIGHT, atol=1e-12)


@pytest.mark.parametrize("text", ["1,3\n", "1\n3\n"])
def test_a_row_or_a_column_is_stretched_over_a_line(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert_allclose(read(tmp_path / "a.csv", 1), [1 / 6, 1 / 3, 1 / 2])


def test_a_volume(tmp_path):
    values = np.random.default_rng(0).integers(0, 9, (6, 4, 3))
    np.save(tmp_path / "a.npy", values)
    assert_allclose(read(tmp_path / "a.npy", 3, 0.5), values / values.sum(), atol=1e-12)


def image(mode, colour):
    return lambda path: Image.new(mode, (4, 4), colour).save(path)


def array(values):
    return lambda path: np.save(path, np.array(values))


def text(content):
    return lambda path: path.write_text(content)


def cut_off_image(path):
    Image.effect_noise((64, 64), 50).save(path)
    path.write_bytes(path.read_bytes()[:500])


def much_metadata(path):
    info = PngImagePlugin.PngInfo()
    info.add_text("comment", "a" * 2_000_000, zip=True)
    Image.new("L", (4, 4)).save(path, pnginfo=info)


def archive(path):
    with path.open("wb") as file:
        np.savez(file, np.ones((2, 2)))


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.png", lambda path: None, "does not exist"),
        ("a.png", image("L", 255), "no mass"),
        ("a.png", image("RGBA", (0, 0, 0, 0)), "no mass"),
        ("a.png", text("1,2"), "not a readable picture"),
        ("a.png", cut_off_image, "not a readable picture"),
        ("a.png", much_metadata, "not a readable picture.*[Ll]arge"),
        ("a" * 300 + ".png", lambda path: None, "name too long"),
        ("a\0.png", lambda path: None, "does not exist"),
        ("a.png", lambda path: path.mkdir(), "not a file"),
        ("a.npy", text(""), "not an array of real numbers"),
        ("a.npy", text("PK\x03\x04 and then nothing"), "not an array of real numbers"),
        ("a.npy", archive, "not an array of real numbers"),
        ("a.npy", array([[None]]), "not an array of real numbers"),
        ("a.npy", array([[1j]]), "not an array of real numbers"),
        ("a.npy", array([1, 2]), "has 1 dimensions"),
        ("a.npy", array([[1, -1]]), "negative or missing"),
        ("a.npy", array([[1, np.nan]]), "negative or missing"),
        ("a.npy", array([[0, 0]]), "no mass"),
        ("a.npy", array([[]]), "no mass"),
        ("a.csv", text("1,2\n3\n"), "1 values"),
        ("a.csv", text("1,2\n3,four\n"), "four"),
        ("a.csv", text("x,y\n"), "no numbers"),
    ],
)
def test_a_bad_file_gets_a_message_naming_the_key(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(InputError, match=rf"^target\.file.*{message}"):
        read(tmp_path / name)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_VALUES"])
@pytest.mark.parametrize(
    ("name", "write"), [("a.png", image("L", 0)), ("a.npy", array(np.ones((4, 4))))]
)
def test_a_file_over_a_limit_is_refused(tmp_path, monkeypatch, limit, name, write):
    write(tmp_path / name)
    monkeypatch.setattr(files, limit, 15)
    with pytest.raises(InputError, match=r"^target\.file.*over the limit"):
        read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.webp", "a.pgm", "a.tiff", "a.npy", "a.csv"])
def test_a_garbled_file_is_read_or_refused(tmp_path, name):
    path, random = tmp_path / name, np.random.default_rng(0)
    values = random.integers(0, 255, (8, 8), np.uint8)
    writers = {".npy": np.save, ".csv": lambda *both: np.savetxt(*both, "%d", ",")}
    writers.get(path.suffix, lambda *_: Image.fromarray(values).save(path))(path, values)
    whole, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for trial in range(40):
        data = whole[: random.integers(1, len(whole))].copy() if trial % 2 else whole.copy()
        data[random.integers(len(data), size=2)] = random.integers(256, size=2)
        path.write_bytes(data.tobytes())
        try:
            assert read(path).sum() == pytest.approx(1)
        except InputError:
            refused += 1
    assert refused
