"""Whether an emulator knows how far off it may be."""
