"""The public classes and functions whose methods reach across the layers below."""
