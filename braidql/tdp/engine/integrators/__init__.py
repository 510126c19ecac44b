"""Methods that solve dg/dt = A(t) g for some columns g, behind the interface `Integrator`."""
