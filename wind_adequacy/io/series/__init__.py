"""Reading a time series of wind or load from a provider's export."""
