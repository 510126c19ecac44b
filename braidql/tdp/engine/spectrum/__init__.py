"""What a large system at rest needs of its spectrum, with no dense matrix of its own size."""
