"""Finding the instant that each row of an export stands for."""
