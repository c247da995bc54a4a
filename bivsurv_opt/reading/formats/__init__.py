"""From bytes, or a frame in memory, to a `Table`. Nothing here gives a column its meaning."""
