"""The optimum of a grouped problem, which is put together from those of its blocks."""
