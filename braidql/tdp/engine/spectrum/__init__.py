"""The spectrum at rest: all modes of a small system, and the lowest of a large one."""
