"""Presets: their schema, loading and recipes."""
