"""Schedule to result: the backends, the logical frame and the figures."""
