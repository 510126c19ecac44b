"""The name under which saved pickles of a `State` look for its quasiparticles."""

from braidql.tdp.quasiparticles import Quasiparticles

Frame = Quasiparticles
