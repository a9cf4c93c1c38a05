"""The line to the page: it is told the news when it asks, and its orders expire."""

import json
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from swarm_density_control.ros.tools.observer import EmergencyStop
from swarm_density_control.view import panel

SECONDS_TO_EXPIRE = 2.0


class Desk:
    """`talk` runs on the server's thread, and the rest on the executor's.

    Each answer has a ticket, which is our own time, and an order brings back the page's newest.
    So its age is known however long it was held up, and whatever the browser's clock says.
    """

    def __init__(self, stop: EmergencyStop) -> None:
        self._stop = stop
        self._orders: deque[tuple[str, Any, float]] = deque()
        self._news: tuple[float, dict[str, str], dict[str, Any]] = (time.monotonic(), {}, {})
        self._stopped_at = -math.inf
        self._in_turn = threading.Lock()
        self._farewell = ""
        self._untold: set[Any] = set()

    def post(self, status: dict[str, str], **news: Any) -> None:
        """What the page should show from now on. `status` is the controller's."""
        self._news = time.monotonic(), status, news

    def submit(self, order: str, value: Any) -> None:
        """An order that does not come from the panel."""
        self._orders.append((order, value, time.monotonic()))

    def carry_out(self, actions: Mapping[str, Callable[[Any], None]]) -> bool:
        """Follow the waiting orders. False if any was too old, or from before a stop."""
        all_done = True
        while self._orders:
            order, value, ticket = self._orders.popleft()
            with self._in_turn:
                if not max(self._stopped_at, time.monotonic() - SECONDS_TO_EXPIRE) < ticket:
                    all_done = False
                elif order in actions:
                    actions[order](value)
        return all_done

    async def talk(self, line: Any) -> None:
        from websockets.exceptions import ConnectionClosed

        self._untold.add(line)
        with suppress(ConnectionClosed, ValueError, KeyError, TypeError):
            async for text in line:
                message = json.loads(text)
                await self._take(message, line)
                if self._farewell:
                    await line.send(json.dumps({"ended": True, "banner": ("", self._farewell)}))
                    break
                await line.send(self._answer(message["echo"]))
        self._untold.discard(line)

    def say_farewell(self, words: str) -> None:
        """Wait a moment for every page to ask, and so to hear it."""
        self._farewell = words
        deadline = time.monotonic() + SECONDS_TO_EXPIRE
        while self._untold and time.monotonic() < deadline:
            time.sleep(0.02)

    async def _take(self, message: dict[str, Any], line: Any) -> None:
        order, value, ticket = message["order"], message.get("value"), message.get("ticket")
        ticket = min(float(ticket or 0), time.monotonic())
        if order == "stop":
            # Sent from this thread, so it does not wait for whatever the executor is doing.
            with self._in_turn:
                self._stopped_at = time.monotonic()
                self._stop.press()
        elif order == "picture":
            # The time that the file itself takes does not count.
            began, content = time.monotonic(), await line.recv()
            self._orders.append((order, (value, content), ticket + time.monotonic() - began))
        elif order != "ask":
            self._orders.append((order, value, ticket))

    def _answer(self, echo: float) -> str:
        now, (posted, status, news) = time.monotonic(), self._news
        banner, is_stopping = panel.banner(status, self._stop), self._stop.is_pending
        own = {"echo": echo, "ticket": now, "age": now - posted, "stopping": is_stopping}
        return json.dumps({**news, **own, "banner": banner})
