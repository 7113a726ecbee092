"""What is known of a record: its timeline, its neighborhoods, and whether it suits the method."""
