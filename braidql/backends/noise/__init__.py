"""Random changes of the controls that the compiler knows nothing of.

Noise x adds to a node's mu, and multiplies a coupling by 1 + x.
"""

from braidql.backends.noise.kinds import fluctuates, frequency_text, needs_the_bulk, seed_of
from braidql.backends.noise.problems import noise_problems
from braidql.backends.noise.source import NoiseSource, spectrum
from braidql.backends.noise.spatial import Channels, sampled_device

__all__ = [
    "Channels",
    "NoiseSource",
    "fluctuates",
    "frequency_text",
    "needs_the_bulk",
    "noise_problems",
    "sampled_device",
    "seed_of",
    "spectrum",
]
