"""One hour's dispatch: on a copper plate, between areas, or under DC power flow."""
