//! The report of a density inversion.
