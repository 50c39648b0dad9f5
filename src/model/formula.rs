//! Which formula computes a prism.

use super::named;

/// The kernel for prisms. All but `Stable` give `g_z` only.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Formula {
    /// This crate's own kernel, accurate at every station.
    #[default]
    Stable,
    /// Sorokin (1951).
    Sorokin,
    /// Haáz (1953), Jung (1961) and Plouff (1976).
    HaazJungPlouff,
    /// Okabe (1979).
    Okabe,
    /// Nagy (1966).
    Nagy,
    /// Zhou (2009), by quadrature over depth.
    Zhou,
}

named!(Formula, "formula", {
    Stable => "stable", Sorokin => "sorokin", HaazJungPlouff => "haaz-jung-plouff",
    Okabe => "okabe", Nagy => "nagy", Zhou => "zhou",
});

/// How a classical formula treats its branches and limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// As commonly printed, so that its failures can be studied.
    Published,
    /// Right in every octant, on the prism and inside it.
    #[default]
    Guarded,
}

named!(Form, "form", { Published => "published", Guarded => "guarded" });
