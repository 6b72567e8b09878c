"""The paper: sketch, containment, certificate and prior."""
