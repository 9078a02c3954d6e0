"""Raw choices, in the layouts that survey tools write, read into one form."""
