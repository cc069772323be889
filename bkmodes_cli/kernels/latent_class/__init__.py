"""EM for latent classes. docs/latent-class.md explains the arithmetic."""
