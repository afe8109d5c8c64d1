//! Reads and writes at an offset, so that threads can share a file.

use std::fs::File;
use std::io;

/// Fills `bytes` from `offset` on.
#[cfg(unix)]
pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

/// Writes all of `bytes` at `offset`.
#[cfg(unix)]
pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

/// Fills `bytes` from `offset` on.
#[cfg(windows)]
pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    in_parts(bytes.len(), |done| file.seek_read(&mut bytes[done..], offset + done as u64))
}

/// Writes all of `bytes` at `offset`.
#[cfg(windows)]
pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    in_parts(bytes.len(), |done| file.seek_write(&bytes[done..], offset + done as u64))
}

#[cfg(windows)]
fn in_parts(length: usize, mut transfer: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        match transfer(done)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            moved => done += moved,
        }
    }
    Ok(())
}

/// Fills `bytes` from `offset` on.
#[cfg(target_os = "wasi")]
pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    at_cursor(file, offset, |mut file| io::Read::read_exact(&mut file, bytes))
}

/// Writes all of `bytes` at `offset`.
#[cfg(target_os = "wasi")]
pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    at_cursor(file, offset, |mut file| io::Write::write_all(&mut file, bytes))
}

/// Stable Rust has no positioned calls for WASI, so threads take turns.
#[cfg(target_os = "wasi")]
fn at_cursor(mut file: &File, offset: u64, transfer: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = starpipe_frame::lock(&TURN);
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    transfer(file)
}

/// Gives a new file its length. Where its blocks can be claimed now, writing is faster and a full disk shows at once.
pub fn reserve(file: &File, length: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, length) {
        Ok(()) => return Ok(()),
        Err(full @ (rustix::io::Errno::NOSPC | rustix::io::Errno::DQUOT)) => return Err(full.into()),
        Err(_) => {}
    }
    file.set_len(length)
}

/// Writes bytes that nobody will read soon. Linux 6.14 and later can then reuse the same few pages of its cache,
/// which is several times cheaper than fresh ones and leaves the night's originals in it.
pub fn write_uncached_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        /// The flag RWF_DONTCACHE.
        const DONT_CACHE: rustix::io::ReadWriteFlags = rustix::io::ReadWriteFlags::from_bits_retain(0x80);
        /// A whole number of pages on systems with pages of 4 or 16 KB.
        const PAGE_BYTES: usize = 16 << 10;
        // A page that is written in two parts stays cached, or the second part would have to read it back.
        let head = ((offset.next_multiple_of(PAGE_BYTES as u64) - offset) as usize).min(bytes.len());
        let pages = &bytes[head..][..(bytes.len() - head) / PAGE_BYTES * PAGE_BYTES];
        write_at(file, &bytes[..head], offset)?;
        // If this fails or stops early, the plain write after it does the rest or reports the error.
        let written = rustix::io::pwritev2(file, &[io::IoSlice::new(pages)], offset + head as u64, DONT_CACHE);
        let done = head + written.unwrap_or(0);
        write_at(file, &bytes[done..], offset + done as u64)
    }
    #[cfg(not(target_os = "linux"))]
    write_at(file, bytes, offset)
}
