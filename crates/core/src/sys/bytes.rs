//! Reading the system's structures as plain bytes.

/// The `N` bytes at `offset`, if they are all there.
#[inline]
pub fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}
