"""Auto-tune: `measure` finds a picture's levels, and `solve` turns them and a preset into a look."""
