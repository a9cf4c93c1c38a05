"""The key to the scene's marks."""

import html


class Key:
    """Whatever draws a mark adds it here. It stays, so that the page does not jump about."""

    def __init__(self) -> None:
        self._marks: dict[str, tuple[str, str]] = {}

    def add(
        self, symbol: str, colour: str, meaning: str, is_drawn: object = True, name: str = ""
    ) -> None:
        """A mark whose meaning changes needs a `name`, so that it is listed only once."""
        if is_drawn:
            self._marks[name or meaning] = meaning, f'<i style="color: {colour}">{symbol}</i>'

    def html(self) -> str:
        marks = self._marks.values()
        return "".join(f"<span>{mark} {html.escape(meaning)}</span>" for meaning, mark in marks)
