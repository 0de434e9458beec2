"""Integer cells. Each is defined once, and every backend's code and the layout of its state follow from that."""
