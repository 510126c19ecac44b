"""Wrong records and stray quasiparticles: rare events of known chance, for every backend."""
