"""The .pras files of PRAS, the Probabilistic Resource Adequacy Suite."""
