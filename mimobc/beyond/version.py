"""The version is here, so that a clone knows it without being installed."""

VERSION = "0.3.0"
