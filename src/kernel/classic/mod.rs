//! The five classical formulas for `g_z` of a prism.
