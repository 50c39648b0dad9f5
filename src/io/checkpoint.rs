//! Checkpoints of a density inversion.
