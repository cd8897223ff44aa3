"""One visitor: their link, their files and limits, and their mistakes."""
