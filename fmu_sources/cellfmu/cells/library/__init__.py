"""The cells that come with cellfmu."""
