"""The likelihood problems, each a choice of cells and constraints."""
