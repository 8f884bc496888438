import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from filmic_cli.tools.compare import page
from tests.support.cli import filmic
from tests.support.images import tiff_bytes
from tests.support.outputs import gradients

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def report(folder, shifts):
    """The page for pairs that are named after how much brighter the new one is, in hundredths."""
    for side in ("ref", "new"):
        (folder / side).mkdir(exist_ok=True)
        for shift in shifts:
            pixels = gradients(depth=32) + np.float32(shift / 100 * (side == "new"))
            (folder / side / f"{shift}.tif").write_bytes(tiff_bytes(pixels))
    filmic("compare", folder / "ref", folder / "new", "--html", folder / "report.html")
    return (folder / "report.html").read_text("utf-8")


def cards(markup):
    return re.findall(r"<h2>(\d+)\.tif", markup)


def test_the_worst_comes_first_and_nothing_is_fetched(tmp_path):
    markup = report(tmp_path, [0, 5, 30, 10])
    assert cards(markup) == ["30", "10", "5"]
    assert "<title>filmic compare: 3 different, 1 same</title>" in markup
    assert set(re.findall(r'(?:src|href)="(\w+)', markup)) == {"data"}


def test_only_the_worst_get_pictures_and_tables_are_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_CARDS", 3)
    monkeypatch.setattr(page, "MOST_ROWS", 2)
    markup = report(tmp_path, [5, 6, 7, 10, 20, 30, 40])
    assert cards(markup) == ["40", "30", "20"]
    assert re.findall(r"<tr><td>([^<]+)", markup) == ["10.tif", "7.tif", "and 2 more"]

    monkeypatch.setattr(page, "MOST_CARD_BYTES", len(markup) // 2)
    assert cards(report(tmp_path, []))[:1] == ["40"]
    assert len(cards(report(tmp_path, []))) < 3


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_the_slider_and_the_zoom_work(tmp_path):
    use = """<script>onload = () => {
      const shown = kind => document.querySelector(".before ." + kind).checkVisibility();
      const slider = document.querySelector("[type=range]"), seen = [shown("whole"), shown("near")];
      slider.value = 20;
      slider.dispatchEvent(new Event("input"));
      document.querySelector("[type=checkbox]").click();
      seen.push(shown("whole"), shown("near"), getComputedStyle(document.querySelector(".before")).clipPath);
      document.title = [...seen, [...document.images].every(image => image.naturalWidth)].join();
    }</script>"""
    (tmp_path / "used.html").write_text(report(tmp_path, [10]) + use, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    arguments = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    done = subprocess.run(
        [CHROMIUM, *arguments, (tmp_path / "used.html").as_uri()], capture_output=True, timeout=120
    )
    assert b"<title>true,false,false,true,inset(0px 80% 0px 0px),true</title>" in done.stdout
