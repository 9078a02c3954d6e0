"""The consumer types, what describes them, and the transforms that turn them into more types."""
