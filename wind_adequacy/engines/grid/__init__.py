"""The sequential method with transmission limits: between areas, or under DC power flow."""
