"""filmic."""
