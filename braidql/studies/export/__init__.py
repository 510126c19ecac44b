"""A Clifford program as a Stim circuit with simulated errors. docs/export.md states the model."""
