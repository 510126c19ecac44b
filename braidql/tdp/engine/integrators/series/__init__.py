"""Taylor series in time, for any matrices: many digits at little cost, with a proven error."""
