"""What our methods and their peers find with the same simulations. Run `make bench-peers`."""
