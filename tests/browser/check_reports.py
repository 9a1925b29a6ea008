"""Opens the reports that `cargo test` leaves in FOLDER, in the Chromium that is on the PATH.

Usage: check_reports.py FOLDER
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

NAME = '</pre></text></svg><img src=x onerror="window.ran=1"><script>window.ran=1</script>&amp;'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def open_alone(browser: Browser, path: Path) -> Page:
    """Opens a file, which must ask for nothing else and raise no error."""
    page = browser.new_page()
    requests: list[str] = []
    errors: list[object] = []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(path.as_uri())
    assert requests == [path.as_uri()] and not errors, (requests, errors)
    return page


def shown(page: Page) -> list[str | None]:
    """The steps of the layers and captions that can be seen."""
    return [part.get_attribute("data-step") for part in page.locator("[data-step]").all() if part.is_visible()]


def check_slider(page: Page) -> None:
    slider, picture = page.locator("#step"), page.locator(".scene")
    assert shown(page) == ["0", "0"]
    assert "from ● x = 0.05," in page.inner_text("#captions")
    first = picture.screenshot()

    slider.press("ArrowRight")
    assert shown(page) == ["1", "1"]
    # The cube root of 0.05 / 2.
    assert "from ● x = 0.2924," in page.inner_text("#captions")
    assert picture.screenshot() != first

    box = slider.bounding_box()
    assert box is not None
    page.mouse.click(box["x"] + box["width"] - 2, box["y"] + box["height"] / 2)
    assert shown(page) == [slider.get_attribute("max")] * 2
    assert "The answer" in page.inner_text("#captions")


def check_escaping(page: Page) -> None:
    assert page.evaluate("window.ran") is None
    assert page.locator("img, parsererror").count() == 0
    labels = page.locator("svg text").all_text_contents()
    assert sum(NAME in label for label in labels) == 2, labels


def main(folder: Path) -> None:
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        sys.exit("no Chromium is on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        check_slider(open_alone(browser, folder / "slider.html"))
        check_escaping(open_alone(browser, folder / "escaping.svg"))
        page = open_alone(browser, folder / "escaping.html")
        check_escaping(page)
        assert all(NAME in page.inner_text(part) for part in ["h1", "#model", "#answer", "#captions", ".tree"])
    print("the slider works, and names stay text")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
