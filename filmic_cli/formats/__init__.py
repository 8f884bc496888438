"""File formats: one module each, chosen by content."""
