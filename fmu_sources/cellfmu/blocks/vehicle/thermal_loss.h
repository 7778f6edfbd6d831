/* The heat that leaves to the ambient and the coolant, in W, at the present temperature. */

static inline double thermal_loss(const Variables *v) {
    return v->ambient_conductance * (v->temperature - v->ambient_temperature) +
           v->cooling_conductance * (v->temperature - v->coolant_temperature);
}
