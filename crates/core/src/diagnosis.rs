//! The system's part of the facts from which the facade explains a silent connection.

pub use crate::sys::diagnosis::{
    HostFacts, InterfaceFacts, SourcePath, host_facts, interface_facts, source_path,
};
