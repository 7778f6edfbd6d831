"""What every layer shares: errors, files, TOML tables, the cache and progress."""
