"""The frozen description of supply and demand that the engines work on."""
