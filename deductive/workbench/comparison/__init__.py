"""Run several parsers on the same sentences, and set their work and their accuracy side by side."""
