"""Presets: their schema, loading, recipes and import."""
