"""Random instances and networks, and the reduction from Hitting Set."""
