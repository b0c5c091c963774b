//! The links of this host, and changes to them.
