"""A system run many times: what to vary, the processes that run it, and the journal of finished runs."""
