"""A script that hands an SVG or a mesh to its library: `converter.py ENDING [FONTS] <in >out`.

It runs in a process of its own. So no file can stall a control loop, exhaust its memory or crash
it. It gets the file's bytes and not its name, and it follows no link.
"""

import gzip
import io
import re
import sys
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

_MAX_MEMORY = 4 * 2**30
_MAX_SVG_BYTES = 100_000_000
_PIXELS, _MOST_PIXELS = 768, 4096
_SVG = "http://www.w3.org/2000/svg"
_INSIDE_THE_FILE = re.compile(r"#|data:image/(png|jpe?g|gif|webp);base64,[\w\s+/=]*$")


def drawing(content: bytes, fonts: list[str]) -> dict[str, Any]:
    """The drawing's pixels in RGBA, without the empty part of its page."""
    import numpy as np
    import resvg_py
    from PIL import Image

    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_MAX_SVG_BYTES)
    root = ElementTree.fromstring(content.lstrip() if content[:1].isspace() else content)
    links = 0
    for element in root.iter():
        if "}" not in element.tag:  # As when it was copied from a web page.
            element.tag = f"{{{_SVG}}}{element.tag}"
        for name, value in list(element.attrib.items()):
            # Only an element that refers to others may name an id: an image would open "#a".
            is_image = element.tag.endswith("}image")
            is_inside = _INSIDE_THE_FILE.match(value) and not (is_image and value.startswith("#"))
            if name.endswith("href") and not is_inside:
                links += not element.tag.endswith("}a")
                del element.attrib[name]
    for parent in list(root.iter()):  # A filter's image may name a file in the guise of an id.
        parent[:] = [child for child in parent if not child.tag.endswith("}feImage")]
    ElementTree.register_namespace("", _SVG)
    text, family = ElementTree.tostring(root, encoding="unicode"), "DejaVu Sans"

    def render(side: int) -> Any:
        picture = resvg_py.svg_to_bytes(
            text, width=side, height=side, dpi=96, skip_system_fonts=True, font_files=fonts,
            font_family=family, serif_family=family, sans_serif_family=family,
            monospace_family=family, cursive_family=family, fantasy_family=family,
        )  # fmt: skip
        image = Image.open(io.BytesIO(bytes(picture))).convert("RGBA")
        return image.crop(image.getchannel("A").getbbox() or (0, 0, 1, 1))

    image = render(_PIXELS)
    if max(image.size) < _PIXELS / 2:
        image = render(min(_PIXELS**2 // max(image.size), _MOST_PIXELS))
    image.thumbnail((_PIXELS, _PIXELS))
    return {"pixels": np.asarray(image), "links": links}


def geometry(content: bytes, ending: str) -> dict[str, Any]:
    """Vertices, and the triangles between them, if any."""
    import numpy as np
    import trimesh

    is_text = ending == "obj" or (content.lstrip()[:5] == b"solid" and b"\0" not in content)
    if is_text:  # Names and comments may be in any code page.
        content = content.decode("ascii", "ignore").encode()
    scene = trimesh.load_scene(io.BytesIO(content), ending, process=False, skip_materials=True)
    parts = [part for part in scene.geometry.values() if len(part.vertices)]
    starts = np.cumsum([0, *(len(part.vertices) for part in parts)])
    faces = [
        np.reshape(getattr(part, "faces", ()), (-1, 3)).astype(int) + start
        for part, start in zip(parts, starts, strict=False)
    ]
    if not parts:
        raise ValueError("it holds no vertex")
    found = {"vertices": np.vstack([part.vertices for part in parts]), "faces": np.vstack(faces)}
    found["vertices"][found["faces"]]  # A face may name a vertex that is not there.
    columns = parts[0].metadata.get("_ply_raw", {}).get("vertex", {})
    if "weight" in columns.get("properties", ()):
        found["weights"] = np.ravel(columns["data"]["weight"])
    return found


def main(ending: str, *fonts: str) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    import numpy as np

    content, result = sys.stdin.buffer.read(), io.BytesIO()
    try:
        arrays = drawing(content, list(fonts)) if ending == "svg" else geometry(content, ending)
    except Exception as error:  # The libraries raise many types on a damaged file.
        sys.exit(str(error) or type(error).__name__)
    np.savez(result, **arrays)
    sys.stdout.buffer.write(result.getvalue())


if __name__ == "__main__":
    main(*sys.argv[1:])
