"""Work that takes many simulations: compare, sweep, tune and export."""
