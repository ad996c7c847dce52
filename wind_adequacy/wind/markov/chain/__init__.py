"""What the chain models share: states, transition counts, seasons and sampling."""
