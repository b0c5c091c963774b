//! A UDP socket with its memberships, its backlog and its way out.
