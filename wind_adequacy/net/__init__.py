"""The pandapower edge: columns, checks, and the step from a net to a System."""
