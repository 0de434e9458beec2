"""Our pages in headless Chromium: the one on PATH, or else Playwright's own."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_CLIPPED = """() => {
  const beyond = (inner, outer) => inner.left < outer.left - 1 || inner.right > outer.right + 1
    || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1;
  const cut = [...document.querySelectorAll("svg text")].filter(
    (text) => beyond(text.getBoundingClientRect(), text.ownerSVGElement.getBoundingClientRect()));
  const root = document.documentElement;
  return [...cut.map((text) => text.textContent), ...(root.scrollWidth > root.clientWidth ? ["the page"] : [])];
}"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser
        browser.close()


@contextmanager
def opened(browser, file, width=1200):
    """The page, offline. On leaving, it must have raised no error, opened no dialog and asked for no other file."""
    context = browser.new_context(offline=True, viewport={"width": width, "height": 900})
    page, complaints, address = context.new_page(), [], file.resolve().as_uri()
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda ask: ask.url.startswith((address, "data:")) or complaints.append(ask.url))
    try:
        page.goto(address)
        yield page
    finally:
        context.close()
    assert not complaints, complaints


def clipped(page):
    """The labels that stick out of their drawing, and "the page" if it is wider than the window."""
    return page.evaluate(_CLIPPED)
