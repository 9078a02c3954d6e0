"""What users bring: tables, surveys and study files."""
