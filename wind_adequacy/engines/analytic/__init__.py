"""The analytic method: convolution of the fleet into a capacity outage probability table."""
