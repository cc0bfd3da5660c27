"""One reader for each format, and the steps that turn what they give into one decoded field."""
