"""Keeps the whole arena in sight, in a window of any shape."""

import math
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats

# From afar, so that there is little perspective.
_FIELD_OF_VIEW = 0.35
_MARGIN = 1.12
_FROM_ABOVE, _FROM_A_CORNER = np.array([0, -0.001, 1]), np.array([0.5, -0.77, 0.4])


class Camera:
    """`size` is that of the box to show, which is centred on the scene's origin."""

    def __init__(self, server: Any, size: Floats) -> None:
        self._server, self._size = server, size
        self._direction = _FROM_A_CORNER if size[2] else _FROM_ABOVE
        first = server.initial_camera
        first.fov, first.look_at, first.position = _FIELD_OF_VIEW, (0, 0, 0), self._position(1)
        server.on_client_connect(self._follow)

    def height_seen(self, aspect: float) -> float:
        """What a window that is `aspect` times as wide as it is high takes in, at the origin."""
        across, deep, up = self._size
        if up:
            across = math.hypot(across, deep)
            deep = up + across * _FROM_A_CORNER[2] * _MARGIN
            across *= _MARGIN  # The labels of the heights stand beside the box.
        return float(_MARGIN * max(deep, across / aspect))

    def reset(self) -> None:
        for client in self._server.get_clients().values():
            self._aim(client.camera)

    def _position(self, aspect: float) -> Floats:
        return self._direction * self.height_seen(aspect) / (2 * math.tan(_FIELD_OF_VIEW / 2))

    def _aim(self, camera: Any) -> None:
        if camera.image_width and camera.image_height:
            with camera.client.atomic():
                camera.position, camera.look_at = self._position(camera.aspect), (0, 0, 0)

    async def _follow(self, client: Any) -> None:
        window = None

        async def on_update(camera: Any) -> None:
            nonlocal window
            # viser may put the camera in its first place after we have aimed it.
            is_reset = np.allclose(camera.position, self._position(1), atol=1e-4)
            if window != (window := (camera.image_width, camera.image_height)) or is_reset:
                self._aim(camera)

        client.camera.on_update(on_update)
        await on_update(client.camera)
