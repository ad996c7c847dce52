"""Reading a power system from a file into a pandapower net."""
