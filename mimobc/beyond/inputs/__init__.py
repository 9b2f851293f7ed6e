"""The arguments of a call, checked and whitened, and the channel models."""
