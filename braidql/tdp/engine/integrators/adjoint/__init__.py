"""The exact derivative of an evolution by its controls, for searches over waveforms."""
