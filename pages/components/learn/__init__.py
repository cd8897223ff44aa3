"""The lessons of the Learn pages, and what they share."""
