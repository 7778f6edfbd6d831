"""Sources of current and power, and the sensor."""
