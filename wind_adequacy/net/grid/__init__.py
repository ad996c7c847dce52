"""Reading a net's buses and branches for the area and DC power flow models."""
