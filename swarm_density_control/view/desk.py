"""The line to the page: it is told the news when it asks, and its orders expire."""

import json
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from swarm_density_control.ros.tools.observer import UrgentCall
from swarm_density_control.view import panel

SECONDS_TO_EXPIRE = 2.0
# Each of these replaces the target, so the one that was given last counts, whichever arrives last.
# The choice of a team is among them, so that a slow upload never goes to the next team.
_SHAPES = ("word", "picture", "drawing", "gather", "restore", "move", "team", "home", "resume")


class Desk:
    """`talk` runs on the server's thread, and the rest on the executor's.

    Each answer has a ticket, which is our own time, and an order brings back the page's newest.
    So its age is known however long it was held up, and whatever the browser's clock says.
    The `urgent` orders never expire.
    """

    def __init__(self, urgent: Mapping[str, UrgentCall]) -> None:
        self._urgent = urgent
        self._orders: deque[tuple[str, Any, float]] = deque()
        self._newest_shape = (-math.inf, 0.0)
        self._news: tuple[float, dict[str, str], dict[str, Any]] = (time.monotonic(), {}, {})
        self._stopped_at = -math.inf
        self._in_turn = threading.Lock()
        self._farewell: tuple[str, str] | None = None
        self._untold: set[Any] = set()
        # Says what a page's pointer is on, if anything.
        self.look_up: Callable[[Any], object] = lambda pointer: None

    def post(self, status: dict[str, str], **news: Any) -> None:
        """What the page should show from now on. `status` is the controller's."""
        self._news = time.monotonic(), status, news

    def submit(self, order: str, value: Any) -> None:
        """An order that does not come from the panel."""
        now = time.monotonic()
        self._queue(order, value, now, given=(now, 0))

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
        with suppress(ConnectionClosed, ValueError, LookupError, TypeError):
            async for text in line:
                message = json.loads(text)
                await self._take(message, line)
                if self._farewell:
                    await line.send(json.dumps({"ended": True, "banner": self._farewell}))
                    break
                await line.send(self._answer(message["echo"], message.get("pointers", ())))
        self._untold.discard(line)

    def say_farewell(self, banner: tuple[str, str]) -> None:
        """Wait a moment for every page to ask, and so to hear it."""
        self._farewell = banner
        deadline = time.monotonic() + SECONDS_TO_EXPIRE
        while self._untold and time.monotonic() < deadline:
            time.sleep(0.02)

    async def _take(self, message: dict[str, Any], line: Any) -> None:
        order, value, ticket = message["order"], message.get("value"), message.get("ticket")
        ticket = min(float(ticket or 0), time.monotonic())
        if order in self._urgent:
            # Sent from this thread, so it does not wait for whatever the executor is doing.
            with self._in_turn:
                self._stopped_at = time.monotonic()
                self._urgent[order].press()
        elif order == "picture":
            # The time that the file itself takes does not count.
            began, content = time.monotonic(), await line.recv()
            ticket += time.monotonic() - began
            self._queue(order, (value, content), ticket, message["given"])
        elif order != "ask":
            self._queue(order, value, ticket, message["given"])

    def _queue(self, order: str, value: Any, ticket: float, given: Sequence[float]) -> None:
        """`given` dates the click: the page's ticket at that moment, and the page's own time."""
        if order in _SHAPES:
            moment = min(float(given[0]), time.monotonic()), float(given[1])
            is_upload = order == "picture"  # All other orders come straight after their click.
            if is_upload and moment < self._newest_shape:
                return
            self._newest_shape = max(moment, self._newest_shape)
        self._orders.append((order, value, ticket))

    def _answer(self, echo: float, pointers: Sequence[Any]) -> str:
        now, (posted, status, news) = time.monotonic(), self._news
        pending = [order for order, call in self._urgent.items() if call.is_pending]
        own: dict[str, Any] = {"echo": echo, "ticket": now, "age": now - posted, "pending": pending}
        own["pointed"] = next(filter(None, map(self.look_up, pointers)), None)
        return json.dumps({**news, **own, "banner": panel.banner(status, self._urgent)})
