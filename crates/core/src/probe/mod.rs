//! Reachability probes by ICMP echo and by TCP.
