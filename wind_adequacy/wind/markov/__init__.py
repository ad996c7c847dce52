"""The Markov, semi-Markov and indexed semi-Markov wind models."""
