//! Name lookups through the system resolver.
