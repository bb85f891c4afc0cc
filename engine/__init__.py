"""The ALM projector."""
