//! Fits of simple bodies and polynomials.
