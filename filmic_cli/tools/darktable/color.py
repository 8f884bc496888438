"""The `color` section nearest to each of darktable's ways with colour. None of them is the same."""

from filmic_cli.tools.darktable.layouts import Filmic2018, FilmicRgb

_EARLY_FALLOFF = 0.3  # before color science v6, darktable fades bright colours about this much


def color_2018(params: Filmic2018) -> tuple[dict[str, object], list[str]]:
    settings: dict[str, object] = {
        "color.preserve": "max" if params.preserve_color else "none",
        "color.working_space": "prophoto",
        "color.saturation": min(params.global_saturation / 100, 4),
        "color.extreme_saturation": max(params.saturation / 100, 0),
        "color.highlight_falloff": _EARLY_FALLOFF,
    }
    return settings, ["the 2018 module's handling of colour is approximated, so saturation will differ"]


def color_rgb(params: FilmicRgb) -> tuple[dict[str, object], list[str]]:
    notes = [f"color science v{params.science} is approximated, so bright and saturated colours will differ"]
    preserve, saturation = params.norm, 1.0
    if params.science > 6 or (params.science == 6 and params.norm == "none"):
        preserve = "hue"
    elif "euclidean" in params.norm:
        preserve = "power"
        notes.append(f"the {params.norm} norm was replaced by the power norm")
    if params.norm == "legacy euclidean" and params.science == 4:
        notes.append("with color science v4 that norm also brightens highlights, which was left out")
    if params.science in (4, 5):  # the only ones in which the slider acts on the mid-tones
        saturation = round(min(max(1 + params.saturation / 100, 0), 4), 4)
    elif params.saturation:
        notes.append(f"filmic rgb's saturation of {params.saturation:+.3g} % was left out")
    # Before there was a switch, the default threshold of +3 EV left all but extreme highlights alone.
    threshold = params.reconstruct_threshold
    if params.reconstruct or (params.reconstruct is None and threshold is not None and threshold < 3):
        notes.append("filmic rgb's highlight reconstruction was left out")
    settings = {
        "color.preserve": preserve,
        "color.working_space": "rec2020",
        "color.saturation": saturation,
        "color.extreme_saturation": "off",
        "color.highlight_falloff": _EARLY_FALLOFF if params.science < 6 else 0,
    }
    return settings, notes
