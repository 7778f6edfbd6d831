"""The Model Exchange forms of the blocks: declarations derived from theirs, and C over the same kernel."""
