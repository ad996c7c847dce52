"""The hours of a grid under DC power flow."""
