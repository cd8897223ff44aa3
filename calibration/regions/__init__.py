"""Regions: boosted trees learn which parameter values meet a criterion."""
