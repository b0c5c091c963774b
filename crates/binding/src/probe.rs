//! Reachability probes.
