"""From a cell to a car: the route, the vehicle, the pack and its temperature."""
