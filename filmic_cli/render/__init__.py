"""Bakes a curve into tables and applies them tile by tile."""
