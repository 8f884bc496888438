"""Time whole processes in alternation on generated 24 MP files, and report median ratios and peak memory."""

import argparse
import io
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import psutil
from _benchmark_files import FOLDER_FILES, generate
from _peers import FILMIC, darktable, rawtherapee, require

NUMPY = ["env", "FILMIC_KERNEL=numpy", *FILMIC]


@dataclass
class Job:
    """Commands that take turns. Each is compared with the first."""

    name: str
    commands: dict[str, list[str]] = field(default_factory=dict)
    files: int = 1
    exit_codes: tuple[int, ...] = (0,)


def jobs(folder: Path, out: Path, huge: bool) -> Iterator[Job]:
    def ours(source: str, *options: str, program: list[str] = FILMIC) -> list[str]:
        return [*program, str(folder / source), "-q", "-o", str(out), *options]

    for name, source in (
        ("one raw", "plain.dng"),
        ("one compressed raw", "compressed.dng"),
        ("one float TIFF", "float.tif"),
        ("folder of raws", "plain"),
        ("folder of compressed raws", "compressed"),
    ):
        many = (folder / source).is_dir()
        target = out / ("$(FILE_NAME).jpg" if many else "peer.jpg")
        commands = {
            "darktable-cli": darktable(folder / source, target, folder, raw=source != "float.tif"),
            "rawtherapee-cli": rawtherapee(folder / source, out),
            "filmic": ours(source),
        }
        if not many:
            commands["filmic, NumPy kernel"] = ours(source, program=NUMPY)
        yield Job(name, commands, FOLDER_FILES if many else 1)

    yield Job(
        "start-up", {"import click": [sys.executable, "-c", "import click"], "--help": [*FILMIC, "--help"]}
    )
    variants = ("--size 2048", "-s local.strength=1", *(f"--format {f}" for f in ("png", "tiff", "ultrahdr")))
    variants += ("--format png --depth 16", "--format webp", "--format avif")
    yield Job("options", {text or "default": ours("plain.dng", *text.split()) for text in ("", *variants)})
    local = {text or "default": ours("float.tif", *text.split(), program=NUMPY) for text in ("", variants[1])}
    yield Job("options, NumPy kernel", local)

    pair = [str(folder / name) for name in ("ref.png", "new.png", "copy.png")]
    yield Job(
        "compare",
        {"different": [*FILMIC, "compare", *pair[:2]], "identical": [*FILMIC, "compare", *pair[::2]]},
        exit_codes=(0, 1),
    )
    if huge:
        yield Job("240 MP", {"24 MP": ours("float.tif"), "240 MP": ours("huge.tif")})


def run(job: Job, command: list[str], out: Path, watch_memory: bool) -> tuple[float, int]:
    """Seconds, and the peak resident bytes of the process and its children together."""
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"RT_SETTINGS": str(out.parent / "rt"), "RT_CACHE": str(out.parent / "rt")}
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                top = psutil.Process(process.pid)
                peak = max(peak, sum(p.memory_info().rss for p in (top, *top.children(recursive=True))))
            time.sleep(0.002)
        code, seconds = process.wait(), time.perf_counter() - start
        written = len(list(out.iterdir()))
        if code not in job.exit_codes or (str(out) in " ".join(command) and written != job.files):
            log.seek(0)
            sys.exit(f"{' '.join(command)} ended with {code} and {written} files:\n{log.read()}")
    return seconds / job.files, peak


def report(job: Job, out: Path, rounds: int) -> None:
    """A first round warms the caches and watches memory, which would disturb the timing."""
    peaks = {name: run(job, command, out, True)[1] for name, command in job.commands.items()}
    times = defaultdict(list)
    for _ in range(rounds):
        for name, command in job.commands.items():
            times[name].append(run(job, command, out, False)[0])
    first = next(iter(times))
    print(f"\n{job.name:<30}{'s per file':>11}{'speed':>9}{'MB':>8}{'memory':>9}")
    for name, seconds in times.items():
        speed = median(a / b for a, b in zip(times[first], seconds, strict=True))
        memory = f"{peaks[name] / 1e6:8.0f}{peaks[name] / max(peaks[first], 1):8.2f}x"
        print(f"  {name:<28}{median(seconds):11.3f}{speed:8.2f}x{memory}", flush=True)


def stages(path: Path, rounds: int) -> None:
    """The five steps, in one process that has already imported everything."""
    from filmic_cli import load_preset, pipeline
    from filmic_cli.base.machine import cores
    from filmic_cli.formats.source import Source
    from filmic_cli.preset.recipe import make_recipe

    preset, laps = load_preset(), defaultdict(list)
    clock = time.perf_counter()

    def lap(name: str) -> None:
        nonlocal clock
        clock, before = time.perf_counter(), clock
        laps[name].append(clock - before)

    for _ in range(rounds + 2):
        source = Source.open(path)
        stored = pipeline.read(source, preset, cores())
        lap("read")
        picture = pipeline.develop(source, stored, preset, cores())
        lap("develop")
        measurement = pipeline.measure(picture, preset)
        lap("measure")
        solution = pipeline.solve(preset, measurement, picture)
        lap("solve")
        output = pipeline.render(picture, solution, cores())
        lap("render")
        recipe = make_recipe(solution.preset, source.digest, "")
        lap("digest")
        pipeline.write(output, io.BytesIO(), source, preset, recipe)
        lap("write")
    print(f"  {path.name:<16}" + "".join(f"{name} {median(seconds):.3f}  " for name, seconds in laps.items()))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="timed runs of each command (default: 5)")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the jobs with this in their name")
    parser.add_argument("--huge", action="store_true", help="add a 240 MP TIFF, which takes 3 GB of disk")
    options = parser.parse_args()
    require("darktable-cli", "darktable")
    require("rawtherapee-cli", "rawtherapee")
    subprocess.run([*FILMIC, "--version"], check=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with multiprocessing.get_context("spawn").Pool(1) as pool:  # so that its memory is given back
            pool.apply(generate, (folder, options.huge))
        for target, exposure in (("ref.png", "0"), ("new.png", "0.1")):
            command = [
                *FILMIC,
                "-q",
                str(folder / "plain.dng"),
                "-o",
                str(folder / target),
                "--exposure",
                exposure,
            ]
            subprocess.run(command, check=True)
        shutil.copy(folder / "ref.png", folder / "copy.png")
        for job in jobs(folder, folder / "out", options.huge):
            if options.only in job.name:
                report(job, folder / "out", options.rounds)
        if options.only in "stages":
            print("\nstages, in seconds")
            for source in ("plain.dng", "compressed.dng", "float.tif"):
                stages(folder / source, options.rounds)


if __name__ == "__main__":
    main()
