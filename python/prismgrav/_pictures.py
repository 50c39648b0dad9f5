"""Pages and pictures that show themselves in a notebook."""

import dataclasses
import html
from pathlib import Path

from ._inputs import FilePath


@dataclasses.dataclass(frozen=True)
class Page:
    """The viewer: one web page that needs no network."""

    html: str = dataclasses.field(repr=False)

    def write(self, path: FilePath) -> None:
        """Saves the page."""
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and scripts apart from the notebook's.
        style = "width: 100%; height: 800px; border: 0"
        return (
            f'<iframe title="prismgrav" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'
        )


@dataclasses.dataclass(frozen=True)
class Picture:
    """A figure."""

    png: bytes = dataclasses.field(repr=False)

    def _repr_png_(self) -> bytes:
        return self.png
