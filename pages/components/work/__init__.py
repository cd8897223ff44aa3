"""Work that goes on while a page redraws."""
