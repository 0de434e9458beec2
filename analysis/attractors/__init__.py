"""What a sweep says of its regimes and their domains, their stability and the routes to them."""
