"""The matrices that a caller gives: their layouts, their checks, and their values in time."""
