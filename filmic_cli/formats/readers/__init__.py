"""One module per image format other than camera raw. Each has `read(source, options) -> Picture`."""
