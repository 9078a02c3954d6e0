"""Methods that find prices and prove bounds. They know nothing of files or printing."""
