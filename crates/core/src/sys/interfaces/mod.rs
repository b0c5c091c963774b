//! Listing links, and hearing of changes to them.
