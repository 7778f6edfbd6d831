"""The jobs that the command line and `import cellfmu` both offer."""
