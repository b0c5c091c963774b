//! Helpers shared by the Windows back ends.
