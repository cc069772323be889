"""EM for latent classes. docs/reference/latent-class.md explains the arithmetic."""
