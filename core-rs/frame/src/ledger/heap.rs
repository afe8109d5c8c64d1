//! Keeps the C library from holding on to memory that the ledger counts as free.

/// From now on, freed vectors of a megabyte or more go straight back to the system.
///
/// By default glibc learns to keep up to 64 MB of them for each thread. That is faster, and harmless where memory is
/// ample.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "glibc's allocator is tuned through a C function")]
pub fn return_freed_memory() {
    use std::ffi::c_int;

    // The parameters' numbers, from <malloc.h>.
    const M_TRIM_THRESHOLD: c_int = -1;
    const M_MMAP_THRESHOLD: c_int = -3;
    const MAPPED_FROM_BYTES: c_int = 1 << 20;
    const KEPT_BYTES_PER_THREAD: c_int = 2 << 20;

    // SAFETY: This is glibc's signature. The function takes no pointer, and locks the allocator itself.
    unsafe extern "C" {
        safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }

    static TUNED: std::sync::Once = std::sync::Once::new();
    TUNED.call_once(|| {
        mallopt(M_MMAP_THRESHOLD, MAPPED_FROM_BYTES);
        mallopt(M_TRIM_THRESHOLD, KEPT_BYTES_PER_THREAD);
    });
}

/// Other C libraries have no such setting.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn return_freed_memory() {}
