"""The indoor channel model: room, arrays, scatterers, trajectories and propagation."""
