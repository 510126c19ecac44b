"""A device of your own: a wire with one corner, and side legs that point different ways."""

import networkx as nx

import braidql

device = nx.Graph()
nx.add_path(device, [(x, 0) for x in range(31)] + [(30, y) for y in range(1, 31)])
nx.add_path(device, [(10, y) for y in range(11)])
nx.add_path(device, [(30 + k, -k) for k in range(11)])
nx.add_path(device, [(x, 20) for x in range(30, 41)])
device.graph["majoranas"] = [(0, 0), (19, 0), (30, 11), (30, 30)]

comparison = braidql.compare("H q0", device=device)
print(comparison)
