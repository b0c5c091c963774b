//! ICMP echo, and sockets tied to a link.
