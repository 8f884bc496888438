"""What every family in the registry promises, over seeded settings drawn from its own declarations."""

from dataclasses import replace

import numpy as np
import pytest

from filmic_cli.base.errors import PresetError
from filmic_cli.base.params import Number, Switch, Words, params_of
from filmic_cli.curves import FAMILIES
from filmic_cli.curves.base import Frame
from filmic_cli.curves.headroom import with_headroom
from filmic_cli.curves.log_nodes import LogSettings

USEFUL = {  # narrower than what a preset may hold
    "contrast": (0.5, 4),
    "midtone_contrast": (0.5, 2.5),
    "latitude": (0, 10),
    "balance": (-0.4, 0.4),
    "hardness": (1.5, 7),
    "softness": (0.01, 2),
    "punch": (-0.4, 0.6),
    "pivot": (0.05, 0.6),
    "bias": (0.4, 1),
}
STEEP = Frame(-13, 2, measured=True)
EDGES = [
    *(
        (family, LogSettings(**settings), frame)
        for family in ("hyperbolic", "polynomial", "spline")
        for settings, frame in [
            ({"contrast": 1.0}, Frame(measured=True)),
            ({"contrast": 1 + 1e-9}, Frame(measured=True)),
            ({"contrast": 1.0001, "beta": 0}, Frame(measured=True)),
            ({"latitude": 0}, Frame(measured=True)),
            ({"latitude": 11.4, "contrast": 1.02}, Frame(measured=True)),
            ({}, STEEP),
            ({"latitude": 14.25, "midtone_contrast": 1.4}, STEEP),
        ]
    ),
    *(("reinhard", FAMILIES["reinhard"].settings(softness=c), Frame()) for c in (1e-6, 1e-3, 4)),
    *((family, FAMILIES[family].settings(), STEEP) for family in ("three-point", "drago")),
]


def draw(name, entry, rng):
    if entry.default == "auto" and rng.random() < 0.5:
        return "auto"
    kind = entry.kinds[0]
    if isinstance(kind, Number):
        return float(rng.uniform(*USEFUL.get(name, (kind.low, kind.high))))
    if isinstance(kind, Words):
        return str(rng.choice(kind.words))
    if isinstance(kind, Switch):
        return bool(rng.integers(2))
    x, y = np.cumsum(rng.uniform(0.03, 1, (2, 3)), axis=1)
    return tuple(zip(x.tolist(), (y / y[-1]).tolist(), strict=True))


def cases(name):
    family, rng = FAMILIES[name], np.random.default_rng(7)
    for _ in range(60):
        settings = family.settings(**{k: draw(k, e, rng) for k, e in params_of(family.settings).items()})
        black, white = (rng.uniform(0, 0.02), rng.uniform(0.8, 1)) if rng.random() < 0.3 else (0, 1)
        levels = rng.uniform(-14, -4), rng.uniform(2, 9)
        yield settings, Frame(*levels, 0.1845, black, white, rng.uniform(0.6, 1.4), measured=True)
    yield from ((settings, frame) for family, settings, frame in EDGES if family == name)


@pytest.fixture(scope="module", params=FAMILIES)
def curves(request):
    family = FAMILIES[request.param]
    return family, [family.solve(*case) for case in cases(request.param)]


def test_rises_and_stays_in_range_without_the_final_clamp(curves):
    for curve in curves[1]:
        with np.errstate(all="ignore"):
            values = curve.function(2.0 ** np.linspace(-20, 14, 4000))
        assert np.isfinite(values).all()
        assert np.diff(values).min() > -1e-12, curve.settings
        assert curve.frame.display_black - 1e-9 <= values.min()
        assert values.max() <= curve.frame.display_white + 1e-9


def test_ends_and_odd_inputs(curves):
    for curve in curves[1]:
        black, white = curve.frame.display_black, curve.frame.display_white
        assert curve(np.array([0, -1, -np.inf, np.nan])) == pytest.approx(black, abs=1e-12)
        assert curve(np.inf) == pytest.approx(white, abs=1e-4)
        for name, end in (("black", black), ("white", white)):
            if name in curve.nodes:  # approached from inside, so that it is the curve and not a clamp
                inside = curve.nodes[name] + (1e-9 if name == "black" else -1e-9)
                assert curve(2**inside) == pytest.approx(end, abs=1e-6), curve.settings


def test_joins_have_no_step_and_no_corner(curves):
    for curve in curves[1]:
        for name in {"toe", "shoulder"} & curve.nodes.keys():
            step = 1e-7
            before, at, after = curve(2 ** (curve.nodes[name] + np.array([-step, 0, step])))
            assert (after - at) / step == pytest.approx((at - before) / step, rel=0.02, abs=1e-5), (
                curve.settings
            )


def test_inverse_returns_the_input(curves):
    for curve in curves[1]:
        ev = np.linspace(-12, 8, 201)
        values = curve(2**ev)
        inside = (values > curve.frame.display_black + 1e-5) & (values < curve.frame.display_white - 1e-4)
        inside &= np.minimum(curve.slope(ev - 0.01), curve.slope(ev + 0.01)) > 1e-3
        assert inside.any()
        assert np.log2(curve.inverse(values[inside])) == pytest.approx(ev[inside], abs=1e-3), curve.settings


def test_the_settings_it_reports_rebuild_it_without_fitting(curves):
    """A recipe depends on this."""
    family, solved = curves
    x = 2.0 ** np.linspace(-14, 9, 100)
    for curve in solved:
        for key, entry in params_of(curve.settings).items():
            assert entry.parse(getattr(curve.settings, key)) != "auto"
        again = family.solve(curve.settings, replace(curve.frame, measured=False, midtone_contrast=9))
        assert np.array_equal(again(x), curve(x))
        assert not again.notes


def test_the_look_never_jumps(curves):
    family, solved = curves
    x = 2.0 ** np.linspace(-14, 9, 200)
    name = next(name for name, entry in FAMILIES.items() if entry is family)
    for (settings, frame), curve in zip(cases(name), solved, strict=True):
        nudged = family.solve(settings, replace(frame, white=frame.white + 0.005, black=frame.black + 0.005))
        assert np.abs(nudged(x) - curve(x)).max() < 0.01, settings


def test_headroom_leaves_mid_tones_and_reaches_the_peak(curves):
    for curve in curves[1][:20]:
        tall, frame = with_headroom(curve, 5), curve.frame
        low = 2.0 ** np.linspace(-12, 1, 50)
        assert tall(low) == pytest.approx(curve(low), abs=1e-12)
        assert np.diff(tall(2.0 ** np.linspace(-12, 12, 999))).min() > -1e-12
        assert tall(np.inf) == pytest.approx(frame.to_display(5), rel=1e-3)


@pytest.mark.parametrize("family", ["hyperbolic", "polynomial", "spline"])
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("contrast", np.arange(0.3, 5, 0.05)),
        ("latitude", np.arange(0, 14, 0.2)),
        ("balance", np.arange(-1, 1, 0.02)),
        ("hardness", np.arange(1, 9, 0.1)),
    ],
)
def test_fitting_is_continuous_along_each_setting(family, key, values):
    x = 2.0 ** np.linspace(-8, 4, 60)
    start = LogSettings(contrast=1.6, latitude=4)

    def look(value):
        return FAMILIES[family].solve(replace(start, **{key: value}), Frame(measured=True))(x)

    for _ in range(3):  # close in on the largest change: a steep stretch shrinks, and a jump does not
        changes = np.abs(np.diff([look(value) for value in values], axis=0)).max(axis=1)
        values = np.linspace(*values[changes.argmax() :][:2], 11)
    assert changes.max() < 0.004


def test_a_curve_that_cannot_be_built_is_refused_with_a_value_that_can():
    given = LogSettings(contrast=1.35, latitude=11, hardness=4)
    with pytest.raises(PresetError, match=r"curve.latitude = (\S+) \(not 11\).*curve.contrast = ") as refusal:
        FAMILIES["polynomial"].solve(given, Frame())
    nearest = float(str(refusal.value).split("curve.latitude = ")[1].split()[0])
    assert (
        FAMILIES["polynomial"].solve(replace(given, latitude=nearest), Frame()).settings.latitude == nearest
    )
    with pytest.raises(PresetError):
        FAMILIES["polynomial"].solve(replace(given, latitude=nearest + 0.01), Frame())
    with pytest.raises(PresetError, match=r"curve.contrast = 1.0\d* \(not 0.8\)"):
        FAMILIES["hyperbolic"].solve(LogSettings(contrast=0.8, hardness=4.16831), Frame())
    with pytest.raises(PresetError, match=r"curve.bias = "):
        FAMILIES["drago"].solve(FAMILIES["drago"].settings(0.3), Frame(white=8))


def test_fitting_gives_up_latitude_before_contrast():
    fitted = FAMILIES["polynomial"].solve(LogSettings(contrast=1.5, latitude=9), Frame(measured=True))
    assert (fitted.settings.contrast, fitted.settings.latitude) == pytest.approx((1.5, 4), abs=1e-3)
    assert fitted.notes == ("curve.latitude = 9 does not fit this range; used 4",)
    fitted = FAMILIES["polynomial"].solve(LogSettings(contrast=3, latitude=9), Frame(measured=True))
    assert (fitted.settings.contrast, fitted.settings.latitude) == pytest.approx((2, 0), abs=1e-3)
