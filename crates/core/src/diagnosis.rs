//! The system's part of the facts from which the facade explains a silent connection.

pub use crate::sys::diagnosis::{
    HostFacts, LinkFacts, SourcePath, host_facts, link_facts, source_path,
};
