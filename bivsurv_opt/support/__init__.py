"""Where mass may lie: axes, boxes, maximal intersections and the sums over them."""
