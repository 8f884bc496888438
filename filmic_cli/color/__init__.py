"""Colour spaces, ICC profiles and colour difference. No files, no command line."""
