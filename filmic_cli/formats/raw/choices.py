"""The names that the preset's `input` section accepts for raw files."""

DEMOSAICS = ("best", "ahd", "aahd", "dcb", "dht", "vng", "ppg", "linear")
"""The default, then LibRaw's algorithms under their own names."""
