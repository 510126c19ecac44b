"""The `composed` backend: simulated blocks, composed on the logical register."""
