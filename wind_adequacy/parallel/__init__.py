"""Running blocks of samples on threads, processes or a cluster."""
