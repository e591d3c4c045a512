"""The free corridor between edges and obstacles, and the line to drive in it."""
