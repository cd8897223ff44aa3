"""The numbers behind the Learn pages."""
