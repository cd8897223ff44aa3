"""Statistical stand-ins for a simulator. Importing this package does not import torch."""
