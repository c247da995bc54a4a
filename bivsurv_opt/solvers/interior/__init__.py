"""The compiled interior-point method."""
