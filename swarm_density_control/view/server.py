"""A viser server that only its own page, on this machine, can drive.

Binding to 127.0.0.1 is not enough: any site that the user visits may open a websocket there.
"""

import io
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from http import HTTPStatus
from pathlib import Path
from re import fullmatch
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.extras import install_command, require_extra

DEFAULT_PORT = 8080
FLOOR_PATH = "/floor"
_Talk = Callable[[Any], Awaitable[None]]
_OWN_HOST = r"(127\.0\.0\.1|localhost)(:\d{1,5})?"


@contextmanager
def private_server(port: int, talk: _Talk, project: _Talk | None = None) -> Iterator[Any]:
    """`talk` is given each websocket that our own controls open, and `project` the floor map's."""
    require_extra("view", "The live view")
    import viser
    import websockets.asyncio.server as transport

    class Unshared(viser.ViserServer):
        def request_share_url(self, verbose: bool = True) -> None:
            """Never open viser's tunnel to the internet, whatever a page asks."""

    serve, guarded = transport.serve, []

    def guarded_serve(draw: Any, *args: Any, process_request: Any, **options: Any) -> Any:
        async def handle(line: Any) -> None:
            await ({"/panel": talk, FLOOR_PATH: project}.get(line.request.path) or draw)(line)

        guarded.append(True)
        return serve(handle, *args, process_request=_guard(process_request), **options)

    # viser has no hook for requests, so ours goes in as it opens its socket.
    transport.serve = guarded_serve  # type: ignore[assignment, misc]
    try:
        with redirect_stdout(io.StringIO()):
            server = Unshared("127.0.0.1", port, label="Swarm", verbose=False)
    finally:
        transport.serve = serve  # type: ignore[misc]
    try:
        if not guarded:
            raise InputError(
                f"viser {viser.__version__} cannot be closed to other sites. "
                f"For the version that can, run: {install_command('view')}"
            )
        yield server
    finally:
        with redirect_stdout(io.StringIO()):
            server.stop()


def _guard(serve_file: Any) -> Any:
    def process_request(connection: Any, request: Any) -> Any:
        if not _is_own(request):
            return connection.respond(HTTPStatus.FORBIDDEN, "Open the address that was printed.\n")
        request.headers.pop("Accept-Encoding", None)  # The page must come as text, to add to.
        is_floor_page = request.path == FLOOR_PATH and "Upgrade" not in request.headers
        response = _floor_page(connection) if is_floor_page else serve_file(connection, request)
        if response is not None:
            _add_controls(response)
            response.headers["Content-Security-Policy"] = (
                f"default-src 'self' ws://{request.headers['Host']} data: blob: "
                "'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'"
            )
        return response

    return process_request


def _floor_page(connection: Any) -> Any:
    page = Path(__file__).with_name("floor.html").read_text(encoding="utf-8")
    response = connection.respond(HTTPStatus.OK, page)
    del response.headers["Content-Type"]
    response.headers["Content-Type"] = "text/html; charset=utf-8"
    return response


def _add_controls(response: Any) -> None:
    """viser's own panel can be folded away, and cannot tell that our process has stalled."""
    folder = Path(__file__).parent
    page = (folder / "page.html").read_bytes()
    script = b"".join((folder / name).read_bytes() for name in ("map.js", "pointing.js", "page.js"))
    controls = page + b'<script type="module">' + script + b"</script>"
    response.body = response.body.replace(b'<div id="root"></div>', controls)
    response.headers.pop("Content-Length", None)
    response.headers["Content-Length"] = str(len(response.body))


def _is_own(request: Any) -> bool:
    hosts, origins = map(request.headers.get_all, ("Host", "Origin"))
    # Any other name is a site that has pointed its DNS at this machine.
    if len(hosts) != 1 or not fullmatch(_OWN_HOST, hosts[0]):
        return False
    # With ?websocket=, a link could have our page run scripts from another server.
    if "?" in request.path:
        return False
    return origins == [f"http://{hosts[0]}"] or not (origins or "Upgrade" in request.headers)
