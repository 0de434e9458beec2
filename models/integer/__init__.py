"""Integer cells, each defined once."""
