//! Convolution and deconvolution.

pub(crate) mod fft2;
