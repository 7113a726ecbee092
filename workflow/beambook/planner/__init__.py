"""The planner: forecast the next channels from like moments in the past, and design for them."""
