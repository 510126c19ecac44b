"""The propagator on the Majoranas and the few modes that are excited."""
