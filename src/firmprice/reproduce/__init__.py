"""The numerical experiments of Jiang, Sun and Chen (2024), run again beside the figures that they publish."""
