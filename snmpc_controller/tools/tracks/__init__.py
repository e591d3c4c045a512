"""Read users' tracks and maps, and generate circuits."""
