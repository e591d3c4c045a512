"""A process of its own that stops the car when the node's commands cease. It loads no solver and no filter."""
