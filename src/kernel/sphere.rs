//! The field of a sphere.
