"""A report open in Chromium, seen and handled only as a user could."""

import io
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
ORANGE, BLUE, PINK = "#d55e00", "#0072b2", "#cc79a7"

_WITHOUT_WEBGL = """{
  const getContext = HTMLCanvasElement.prototype.getContext;
  HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
    return kind.startsWith("webgl") ? null : getContext.call(this, kind, ...rest);
  };
}"""


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip(f"the report's tests need a browser on PATH, named one of: {', '.join(NAMES)}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, "--enable-unsafe-swiftshader"])
        yield browser
        browser.close()


class Report:
    def __init__(self, context, path, webgl):
        self.page, self.faults = context.new_page(), []
        self.mouse, self.keyboard = self.page.mouse, self.page.keyboard
        address = path.as_uri()
        self.page.on("request", lambda request: request.url == address or self.faults.append(request.url))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("console", lambda message: message.type != "error" or self.faults.append(message.text))
        self.page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        if not webgl:
            self.page.add_init_script(_WITHOUT_WEBGL)
        self.page.goto(address)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("#stage[aria-busy=false]", state="attached")

    def text(self, selector):
        return self.page.inner_text(selector)

    def rows(self, selector):
        script = "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
        return self.page.eval_on_selector_all(f"{selector} :is(tbody, tfoot) tr", script)

    def card(self):
        """The heading, the facts and the table's rows of the card of details."""
        names, values = (self.page.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd"))
        return " ".join(self.text("#details h3").split()), dict(zip(names, values, strict=True)), self.rows("#details")

    def box(self):
        return self.page.locator("#stage").bounding_box()

    def picture(self):
        self.settle()
        return imread(io.BytesIO(self.page.screenshot(clip=self.box(), caret="initial")))[..., :3]

    def middle(self):
        box = self.box()
        return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    def pixels(self, colour, picture=None):
        """Where on the page the view has `colour`, however much distance has paled it."""
        ink, wanted = 1 - (self.picture() if picture is None else picture), 1 - np.array(to_rgb(colour))
        strength = ink @ wanted / (wanted @ wanted)
        rows, columns = np.nonzero((strength > 0.42) & (np.abs(ink - strength[..., None] * wanted).max(axis=2) < 0.02))
        box = self.box()
        return np.column_stack([columns + box["x"], rows + box["y"]]) + 0.5

    def spot(self, colour):
        """The middle of the one member that has `colour`."""
        found = self.pixels(colour)
        return found[np.abs(found - np.median(found, axis=0)).sum(axis=1).argmin()]

    def drag(self, by, button="left", steps=3):
        """From a corner of the view, where nothing lies under the pointer."""
        box = self.box()
        start = np.array([box["x"] + 12, box["y"] + 12])
        self.mouse.move(*start)
        self.mouse.down(button=button)
        self.mouse.move(*(start + by), steps=steps)
        self.mouse.up(button=button)
        self.mouse.move(0, 0)

    def pinch(self, *reaches):
        """Two fingers, each in turn so far from the middle of the view."""
        session, (x, y) = self.page.context.new_cdp_session(self.page), self.middle()
        for step, reach in enumerate(reaches):
            fingers = [{"x": x + side * reach, "y": y} for side in (-1, 1)]
            kind = "touchMove" if step else "touchStart"
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
