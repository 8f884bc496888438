"""DNG, read by its own tags as version 1.7 of the specification defines them. `reader.read` is the way in."""
