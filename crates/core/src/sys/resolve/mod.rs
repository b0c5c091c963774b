//! The system resolver.
