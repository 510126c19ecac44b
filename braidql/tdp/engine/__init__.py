"""Evolution of Majorana operators: spinless p-wave lattices on which the chemical potentials vary.

Site s has Majorana operators 2s and 2s + 1, H = (i/4) g^T A g, and dg/dt = A g. Nothing here is
public.
"""
