"""Image regression: pair files, measure how their pixels differ, judge that, and report it."""
