"""The one way to evolve: any sparse quadratic Hamiltonian, as a `System` under a `Drive`.

Orbital m has the Majorana operators 2m and 2m + 1, H = (i/4) g^T A g, and dg/dt = A g, so A is in
radians per unit of time. Nothing here is public, and nothing knows a model.
"""
