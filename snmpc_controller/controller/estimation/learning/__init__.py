"""Look after what the filter learns of the car and the road."""
