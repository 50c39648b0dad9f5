//! Least-squares solvers.
