//! What the process is made of and runs on. Other systems than Linux are asked only their page size.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;

/// The unit in which mapped memory becomes resident.
#[cfg(unix)]
pub fn page_size() -> usize {
    // SAFETY: it takes no pointer.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

#[cfg(windows)]
pub fn page_size() -> usize {
    4096
}

/// The address of something that the program or one of its libraries exports.
#[cfg(target_os = "linux")]
pub fn symbol(name: &CStr) -> Option<NonNull<c_void>> {
    // SAFETY: `name` ends in a zero byte.
    NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) })
}

/// Whether the threads that this one starts can never run beside it. A container's quota of CPU
/// time, which `available_parallelism` would count, does not keep them from that.
#[cfg(target_os = "linux")]
pub fn has_one_core() -> bool {
    // SAFETY: all zeros is a valid set, and the pointer and size describe it.
    unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of_val(&cores), &mut cores) == 0
            && libc::CPU_COUNT(&cores) == 1
    }
}

#[cfg(not(target_os = "linux"))]
pub fn symbol(_name: &CStr) -> Option<NonNull<c_void>> {
    None
}

#[cfg(not(target_os = "linux"))]
pub fn has_one_core() -> bool {
    false
}

/// Makes a part of a mapping resident with one call, which costs less than a fault for each page.
#[cfg(target_os = "linux")]
pub fn populate(memory: &memmap2::MmapMut, offset: usize, length: usize) {
    // Before Linux 5.14 this is refused, and the pages are faulted in as they are written.
    let _ = memory.advise_range(memmap2::Advice::PopulateWrite, offset, length);
}

#[cfg(not(target_os = "linux"))]
pub fn populate(_memory: &memmap2::MmapMut, _offset: usize, _length: usize) {}
