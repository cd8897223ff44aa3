"""What if: the effect of changing a parameter, given what the data leave open about the others."""
