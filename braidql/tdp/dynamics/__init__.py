"""Taking a Hamiltonian through the engine, and following the phase of the vacuum on the way."""
