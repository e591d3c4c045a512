"""Plant, noise, tracks, closed-loop drives, and the studies and reports made from them."""
