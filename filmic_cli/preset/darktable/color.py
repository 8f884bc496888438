"""The `color` section nearest to each of darktable's ways with colour. None of them is the same."""

from filmic_cli.preset.darktable.layouts import Filmic2018, FilmicRgb

_NEUTRAL = {"color.saturation": 1.0, "color.extreme_saturation": "off", "color.highlight_falloff": 0.0}


def color_2018(params: Filmic2018) -> tuple[dict[str, object], list[str]]:
    settings = {
        **_NEUTRAL,
        "color.preserve": "max" if params.preserve_color else "none",
        "color.working_space": "prophoto",
        "color.saturation": min(params.global_saturation / 100, 4),
        "color.extreme_saturation": max(params.saturation / 100, 0),
    }
    return settings, ["the 2018 module's handling of colour is approximated, so saturation will differ"]


def color_rgb(params: FilmicRgb) -> tuple[dict[str, object], list[str]]:
    notes = [f"color science v{params.science} is approximated, so bright and saturated colours will differ"]
    preserve = params.norm
    if params.science > 6 or (params.science == 6 and params.norm == "none"):
        preserve = "hue"
    elif "euclidean" in params.norm:
        preserve = "power"
        notes.append(f"the {params.norm} norm was replaced by the power norm")
    if params.norm == "legacy euclidean" and params.science == 4:
        notes.append("with color science v4 that norm also brightens highlights, which was left out")
    if params.saturation:
        notes.append(f"the saturation setting of {params.saturation:+.3g} % was left out")
    # Before there was a switch, the default threshold of +3 EV left all but extreme highlights alone.
    threshold = params.reconstruct_threshold
    if params.reconstruct or (params.reconstruct is None and threshold is not None and threshold < 3):
        notes.append("filmic rgb's highlight reconstruction was left out")
    return {**_NEUTRAL, "color.preserve": preserve, "color.working_space": "rec2020"}, notes
