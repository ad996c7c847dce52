"""Making each simulated year count: importance sampling, and control variates."""
