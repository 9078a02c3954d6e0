"""Results as tables whose quantities carry their names and units. Every output in `render` lays out these."""
