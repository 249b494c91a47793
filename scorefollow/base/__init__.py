"""What every other package uses: errors, events, settings, and safe files and text."""
