"""darktable's modules as its user knows them."""

from filmic_cli.base.text import printable
from filmic_cli.tools.darktable.history import Module

# Every history has some of these, and filmic does their work itself.
_PLUMBING = {
    "rawprepare", "demosaic", "colorin", "colorout", "gamma", "dither", "finalscale", "mask_manager",
    "overexposed", "rawoverexposed", "rotatepixels", "scalepixels",
}  # fmt: skip
# darktable sets these from the camera's data, as filmic does, unless its user steps in.
_FROM_CAMERA = {"temperature", "channelmixerrgb", "highlights", "flip"}
_TITLES = {
    "ashift": "rotate and perspective",
    "atrous": "contrast equalizer",
    "basecurve": "base curve",
    "basicadj": "basic adjustments",
    "bilat": "local contrast",
    "bilateral": "surface blur",
    "borders": "framing",
    "cacorrect": "raw chromatic aberrations",
    "cacorrectrgb": "chromatic aberrations",
    "channelmixerrgb": "color calibration",
    "clipping": "crop and rotate",
    "colisa": "contrast brightness saturation",
    "colorbalance": "color balance",
    "colorbalancergb": "color balance rgb",
    "colorchecker": "color look up table",
    "colorzones": "color zones",
    "denoiseprofile": "denoise (profiled)",
    "diffuse": "diffuse or sharpen",
    "filmicrgb": "filmic rgb",
    "flip": "orientation",
    "graduatednd": "graduated density",
    "hazeremoval": "haze removal",
    "highlights": "highlight reconstruction",
    "lens": "lens correction",
    "nlmeans": "astrophoto denoise",
    "rgbcurve": "rgb curve",
    "shadhi": "shadows and highlights",
    "temperature": "white balance",
    "tonecurve": "tone curve",
    "toneequal": "tone equalizer",
}


def title(module: Module) -> str:
    """With the instance's own label, unless darktable made that up from the name of one of its presets."""
    name = _TITLES.get(module.operation, module.operation)
    labelled = module.label.strip("0 ") and not module.label.startswith("_builtin_")
    return printable(f'{name:.40} "{module.label:.40}"' if labelled else f"{name:.40}")


def is_users_work(module: Module) -> bool:
    return module.operation not in _PLUMBING and (module.edited or module.operation not in _FROM_CAMERA)
