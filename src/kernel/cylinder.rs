//! The field of a finite horizontal cylinder.
