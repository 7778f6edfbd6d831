"""python docs/make_pictures.py: draw the manual's pictures again. It needs Playwright, Pillow and Chromium."""

import shutil
import tempfile
from contextlib import chdir
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import cellfmu

IMAGES = Path(__file__).parent / "images"


def pages(folder: Path) -> dict[str, Path]:
    """The demo's report, and the tutorial's plots."""
    slow, drive, trip = cellfmu.example("logs", folder)
    model = cellfmu.fit([slow, drive], name="cell").model
    charge = ["Charge at C/2 until 4.2 V", "Hold at 4.2 V until C/20"]
    figures = {
        "tutorial-fit": cellfmu.simulate(model, trip, soc="auto").plot("voltage_V"),
        "tutorial-soc": cellfmu.estimate(trip, model, soc=0.3, true_soc=0.85).plot("soc"),
        "tutorial-charge": cellfmu.simulate(model, experiment=charge, soc=0.1).plot("voltage_V", "current_A"),
    }
    for name, figure in figures.items():
        figure.write_html(folder / f"{name}.html", config={"displayModeBar": False})
    cellfmu.demo()
    return {name: folder / f"{name}.html" for name in figures} | {"demo": folder / "cellfmu-demo" / "report.html"}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, file in pages(Path(folder)).items():
            page = browser.new_page(viewport={"width": 1150 if name == "demo" else 900, "height": 400})
            page.goto(file.as_uri())
            page.wait_for_selector(".legendtext")
            page.add_style_tag(content="details, footer { display: none }")
            shot = Image.open(BytesIO(page.screenshot(full_page=True))).convert("RGB")
            shot.quantize(128, Image.Quantize.MAXCOVERAGE).save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
