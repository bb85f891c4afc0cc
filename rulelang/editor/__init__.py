"""Rule files in an editor: the language server, and highlighting."""
