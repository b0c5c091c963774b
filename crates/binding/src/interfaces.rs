//! Links and their changes.
