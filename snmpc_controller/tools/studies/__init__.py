"""Many drives for one answer: the paper's experiments, the soak, random cars and the risk at an edge."""
