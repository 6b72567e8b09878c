"""Reading the costs topic as a member of the group, and knowing which log each offset belongs to."""
