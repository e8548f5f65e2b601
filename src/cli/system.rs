//! The few calls into the C library that no safe wrapper offers.

#![allow(unsafe_code)]

/// Makes glibc hand freed memory back to the kernel. Left alone it learns to keep blocks of up to
/// 32 MiB, in as many as eight heaps a core, and all of that counts as resident.
pub(super) fn tune_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (option, value) in [
        (libc::M_MMAP_THRESHOLD, 128 << 10),
        (libc::M_TRIM_THRESHOLD, 256 << 10),
        // A second heap takes 128 MiB of addresses.
        (libc::M_ARENA_MAX, if crate::store::address_limits()[0].is_some() { 1 } else { 2 }),
    ] {
        // SAFETY: takes no pointers, and the process has no other thread yet.
        unsafe { libc::mallopt(option, value) };
    }
}

pub(super) fn ignore(signal: i32) {
    // SAFETY: installs no handler.
    unsafe { libc::signal(signal, libc::SIG_IGN) };
}

/// A mapped file that shrinks, or whose device fails, raises SIGBUS in whichever thread reads it.
pub(super) fn explain_bus_errors() {
    extern "C" fn explain(_signal: i32) {
        const MESSAGE: &str = "error: a shard was truncated, or its disk failed, while it was being read; with \
                               --work-dir, the same command continues and computes again what is damaged\n";
        // SAFETY: both calls are allowed in a signal handler, and the message is static.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(1);
        }
    }
    // SAFETY: the handler touches no state of the process, and never returns.
    unsafe { libc::signal(libc::SIGBUS, explain as *const () as libc::sighandler_t) };
}

/// The present resident size, where no file tells it.
pub(super) fn resident() -> Option<u64> {
    #[cfg(target_os = "macos")]
    // SAFETY: all zeros is a valid `proc_taskinfo`, and the call writes at most the size that it is given.
    unsafe {
        let (mut info, size) =
            (std::mem::zeroed::<libc::proc_taskinfo>(), size_of::<libc::proc_taskinfo>() as i32);
        if libc::proc_pidinfo(
            libc::getpid(),
            libc::PROC_PIDTASKINFO,
            0,
            (&raw mut info).cast(),
            size,
        ) == size
        {
            return Some(info.pti_resident_size);
        }
    }
    None
}

pub(super) fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action only reads the current one.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Whether standard output is a pipe that nobody reads any more.
pub(super) fn is_stdout_closed() -> bool {
    let mut watched = libc::pollfd { fd: libc::STDOUT_FILENO, events: 0, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`, as the count says.
    unsafe { libc::poll(&mut watched, 1, 0) == 1 && watched.revents & libc::POLLERR != 0 }
}

pub(super) fn physical_memory() -> Option<u64> {
    // SAFETY: takes no pointers.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    u64::try_from(pages).ok().map(|pages| pages * rustix::param::page_size() as u64)
}

/// The peak resident size, which may be that of the process that started this one.
pub(super) fn max_resident() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the call only writes to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
}
