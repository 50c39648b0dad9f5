//! Inversion of a survey for 3-D density.
