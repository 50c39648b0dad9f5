//! Convolution and deconvolution of evenly sampled series.
//!
//! A filter's taps are the coefficients of a polynomial in the unit delay z, from z⁰ up.
//!
//! ```
//! use prismgrav::filter::{Division, convolve, inverse};
//!
//! let undo = inverse(&[1.0, 0.5], 3, Division::Polynomial)?.taps;
//! assert_eq!(undo, [1.0, -0.5, 0.25]);
//! assert_eq!(convolve(&[1.0, 0.5], &undo)?, [1.0, 0.0, 0.0, 0.125]);
//! # Ok::<(), prismgrav::Error>(())
//! ```

pub(crate) mod fft2;
mod series;

pub use series::{Division, Inverse, convolve, deconvolve, dereverberate, inverse};
