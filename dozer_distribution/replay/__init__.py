"""A bag's clouds through the node's replanning, without ROS, and the comparison with saved plans."""
