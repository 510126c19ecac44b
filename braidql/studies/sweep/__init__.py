"""One program run at every point of a grid of settings. docs/sweeps.md specifies the file."""
