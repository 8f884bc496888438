"""From a sensor's values to scene light. Nothing here knows a file, a tag or LibRaw; `steps` has the order."""
