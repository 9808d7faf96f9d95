"""The records that compiled code keeps its state in, a file for each part that writes them."""
