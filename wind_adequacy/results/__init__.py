"""What studies return: estimates, indices, results and credits."""
