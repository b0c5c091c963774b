//! The ways onto Node's event loop that napi-rs lacks.

mod callback;
mod waker;
mod watch;

pub use self::callback::Callback;
pub use self::waker::Waker;
pub use self::watch::Watch;
