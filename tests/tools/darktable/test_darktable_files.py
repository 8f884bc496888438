"""Finding the settings in darktable's files, and saying what stays behind."""

import io

import numpy as np
import pytest
from PIL import Image

import filmic_cli.tools.darktable as importer
from filmic_cli.base.errors import PresetError
from filmic_cli.preset.layers import with_settings
from filmic_cli.tools.darktable import history
from filmic_cli.tune.solve import check
from tests.support.darktable import Step, exposure, filmic_2018, filmic_rgb, imported, sidecar, style

EDIT = (filmic_rgb(white=4.5, hardness=3.8), exposure(1.25))
PLUMBING = [
    Step(name)
    for name in (
        "rawprepare",
        "demosaic",
        "colorin",
        "colorout",
        "gamma",
        "temperature",
        "highlights",
        "flip",
    )
]


def jpeg(xmp=b"", bias=None):
    file, exif = io.BytesIO(), Image.Exif()
    if bias is not None:
        exif.get_ifd(0x8769)[0x9204] = bias
    Image.new("RGB", (8, 8)).save(file, "JPEG", xmp=xmp, exif=exif)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *(sidecar(*EDIT, layout=layout, compress=compress)
          for layout in ("attributes", "elements", "lists") for compress in (False, True)),
        style(*EDIT),
        style(*EDIT, compress=True),
        jpeg(sidecar(*EDIT, compress=True)),
        b"\xef\xbb\xbf" + sidecar(*EDIT).replace(b"\n", b"\r\n"),
        sidecar(*EDIT).decode().replace("UTF-8", "UTF-16").encode("utf-16"),
        sidecar(*EDIT).replace(b"darktable:", b"dt:").replace(b"xmlns:darktable", b"xmlns:dt"),
    ],
    ids=range(12),
)  # fmt: skip
def test_every_kind_of_file_gives_the_same_settings(data):
    preset, _ = imported(data)
    assert (preset.scene.white, preset.input.exposure) == (4.5, 1.25)
    assert preset.settings() == imported(sidecar(*EDIT))[0].settings()


def test_parameters_as_darktable_4_2_wrote_them():
    written = b"gz02eJybNXOy49kzXw60vp7owAAGDkD6hBMEQ8AsoBr9ZRU2IDG1yHQHruvKQHaDPUz+7BkfO2YgDcKMUDFGJDYMMEFpALwGFBc="
    preset, _ = imported(sidecar(Step("filmicrgb", 6, b"\xab" * 4)).replace(b"abababab", written))
    assert (preset.scene.black, preset.scene.white, preset.color.preserve) == (-7.65, 4.56, "power")


def test_the_history_is_played_to_its_end_marker():
    steps = (
        filmic_rgb(white=3.5),
        exposure(1),
        filmic_rgb(white=4.5),
        exposure(1).but(enabled=False),
        exposure(2),
    )
    found = [imported(sidecar(*steps, end=end))[0] for end in range(1, 6)]
    assert [(p.scene.white, p.input.exposure) for p in found] == [
        (3.5, 0),
        (3.5, 1),
        (4.5, 1),
        (4.5, 0),
        (4.5, 2),
    ]


def test_of_several_curves_the_unmasked_one_is_taken():
    sky = filmic_rgb(white=5).but(name="sky").blended(masked=True)
    preset, notes = imported(sidecar(sky, filmic_rgb(white=3.5).but(instance=1), filmic_2018()))
    assert preset.scene.white == 3.5
    assert 'module filmic rgb "sky" was left out' in notes
    assert "module filmic was left out" in notes
    assert "applies it fully" in imported(sidecar(sky))[1]


@pytest.mark.parametrize(
    ("second", "order", "reason"),
    [
        (exposure(2).blended(masked=True), None, "has a mask"),
        (exposure(2).blended(mode=4), None, "blend mode"),
        (exposure(2, deflicker=1), None, "is automatic"),
        (exposure(2), "exposure,0,filmicrgb,0,exposure,1", "after the curve"),
    ],
)
def test_an_exposure_that_is_not_one_gain_is_left_out(second, order, reason):
    preset, notes = imported(sidecar(filmic_rgb(), exposure(0.5), second.but(instance=1), order=order))
    assert preset.input.exposure == 0.5
    assert reason in notes


def test_exposure_bias_is_undone_where_the_file_records_it():
    edit = sidecar(filmic_rgb(), exposure(0.7, bias=1))
    assert imported(jpeg(edit, bias=-1.0))[0].input.exposure == 1.7
    assert imported(jpeg(sidecar(*EDIT), bias=-1.0))[0].input.exposure == 1.25
    assert "compensation" not in imported(jpeg(edit, bias=0.0))[1]
    preset, notes = imported(edit)
    assert preset.input.exposure == 0.7
    assert "does not record" in notes


def test_later_darktable_settings_are_read():
    preset, notes = imported(sidecar(filmic_rgb(science=4), exposure(1, version=7, highlight_preservation=1)))
    assert (preset.input.exposure, preset.color.preserve) == (1, "hue")
    assert "v7" in notes
    assert "highlight preservation" in notes


def test_only_the_users_modules_are_listed():
    assert imported(sidecar(*PLUMBING, *EDIT))[1].splitlines() == [
        "color science v6 is approximated, so bright and saturated colours will differ"
    ]
    others = (
        Step("bilat"),
        Step("grain", enabled=False),
        Step("temperature", params=b"\1\0\0\0"),
        Step("novel"),
    )
    listed = imported(sidecar(*PLUMBING, *EDIT, *others))[1].splitlines()[1:]
    assert listed == [
        f"the module {name} was left out" for name in ("white balance", "local contrast", "novel")
    ]


@pytest.mark.parametrize(
    ("step", "preserve", "note"),
    [
        (filmic_rgb(norm=0), "hue", "v6"),
        (filmic_rgb(norm=0, science=2), "none", "v5"),
        (filmic_rgb(norm=1, reconstruct=1), "max", "highlight reconstruction"),
        (filmic_rgb(5, norm=2, threshold=-1), "luminance", "highlight reconstruction"),
        (filmic_rgb(norm=5), "power", "euclidean norm"),
        (filmic_rgb(saturation=20), "power", "saturation of +20 %"),
        (filmic_2018(preserve=1), "max", "2018"),
    ],
)
def test_colour(step, preserve, note):
    preset, notes = imported(sidecar(step))
    assert preset.color.preserve == preserve
    assert note in notes


@pytest.mark.parametrize("step", [filmic_rgb(), filmic_2018()])
def test_nothing_of_the_default_look_shows_through(step, monkeypatch):
    given = {}
    monkeypatch.setattr(importer, "with_settings", lambda p, s: given.update(s) or with_settings(p, s))
    preset, _ = imported(sidecar(step))
    look = {key for key in preset.settings() if key.startswith(("curve.", "color.", "display."))}
    assert look - set(given) == {"display.peak"}
    assert not preset.scene.automatic


def test_names_stay_text():
    assert imported(sidecar(*EDIT), "shoot/photo.nef.xmp")[0].name == "photo"
    preset, notes = imported(
        style(*EDIT, Step("grain", name="a&#x9b;b"), name="Été&#10;&lt;b&gt;", description="a\nb")
    )
    assert (preset.name, preset.description) == ("Été\\n<b>", "a b")
    assert 'grain "a\\x9bb"' in notes


REFUSED = {
    "is empty": b" \n",
    "is not a darktable sidecar": b"format = 1",
    "not a darktable sidecar": b"<svg/>",
    "document type": b'<!DOCTYPE x [<!ENTITY a "aaaa">]><darktable_style>&a;</darktable_style>',
    "XML cannot be read": b'<?xml version="1.0" encoding="nonesuch"?><a/>',
    "develop history": jpeg(),
    "no darktable history": sidecar(),
    "nothing to import": sidecar(*EDIT, end=0),
    "is switched on": sidecar(*EDIT, filmic_rgb().but(enabled=False)),
    "uses sigmoid": sidecar(exposure(1), Step("sigmoid")),
    "filmicrgb parameters of version 7": sidecar(filmic_rgb().but(version=7)),
    "exposure parameters of version 8": sidecar(filmic_rgb(), exposure().but(version=8)),
    "holds no values": style(Step("filmicrgb", 0, b"")),
    "116 bytes of parameters, not 112": sidecar(filmic_rgb().but(version=5)),
    "cannot be decoded": sidecar(Step("filmicrgb", 6, bytes(1 << 20)), compress=True),
    "hardness = nan": sidecar(filmic_rgb(hardness=float("nan"))),
    "unknown toe": sidecar(filmic_rgb(toe=3)),
    "above its white": sidecar(filmic_rgb(), exposure(2, black=0.5)),
    "more than 20 EV": sidecar(filmic_rgb(), exposure(15), exposure(15).but(instance=1)),
    "not a whole number": sidecar(*EDIT, end="soon"),
    "incomplete": sidecar(*EDIT, layout="lists").replace(b"<rdf:li>exposure</rdf:li>", b""),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(cause):
    with pytest.raises(PresetError, match=rf"^photo\.nef\.xmp: .*{cause}"):
        imported(REFUSED[cause])


def test_limits():
    with pytest.raises(PresetError, match="too large"):
        imported(b"<a>" + b" " * history.LARGEST_BYTES)
    with pytest.raises(PresetError, match="XML elements"):
        imported(b"<a>" * (history.MOST_ELEMENTS + 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "whole", [sidecar(*EDIT, compress=True), style(*EDIT, compress=True), jpeg(sidecar(*EDIT), bias=1.0)],
    ids=["sidecar", "style", "jpeg"],
)  # fmt: skip
def test_cut_and_corrupted_files_are_refused_or_valid(whole):
    rng, refused = np.random.default_rng(0), 0
    for trial in range(200):
        at = rng.integers(len(whole))
        data = whole[:at] if trial % 2 else whole[:at] + rng.bytes(1) + whole[at + 1 :]
        try:
            check(imported(data)[0])
        except PresetError as error:
            assert str(error).startswith("photo.nef.xmp: ")
            assert "\n" not in str(error)
            refused += 1
    assert refused > 100
