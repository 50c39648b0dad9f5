//! Zero-padded real transforms in two dimensions.
