//! Stands in for the system's name lookup, through `LD_PRELOAD`. It asks no name server.
//!
//! `tests/binary/name_lookup.rs` compiles it.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::thread::sleep;
use std::time::Duration;

const EAI_NONAME: c_int = -2;
const RTLD_NEXT: *mut c_void = -1_isize as _;

#[repr(C)]
struct AddrInfo {
    numbers: [c_int; 5],
    pointers: [*mut c_void; 2],
    next: *mut AddrInfo,
}

type GetAddrInfo =
    unsafe extern "C" fn(*const c_char, *const c_char, *const c_void, *mut *mut AddrInfo) -> c_int;

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> GetAddrInfo;
}

/// The seconds that a name's lookup takes, and its addresses, by the name's last two labels.
fn answer(name: &str) -> (u64, &'static [&'static CStr]) {
    match name {
        _ if name.ends_with("slow.test") => (5, &[c"127.0.0.1"]),
        _ if name.ends_with("stuck.test") => (3600, &[]),
        _ if name.ends_with("two.test") => (0, &[c"127.0.0.2", c"127.0.0.1"]),
        _ if name.ends_with("one.test") => (0, &[c"127.0.0.1"]),
        _ => (0, &[]),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getaddrinfo(
    name: *const c_char,
    service: *const c_char,
    hints: *const c_void,
    mut list: *mut *mut AddrInfo,
) -> c_int {
    let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
    eprintln!("looking up {name}");
    let (seconds, addresses) = answer(&name);
    sleep(Duration::from_secs(seconds));
    for address in addresses {
        // The real one turns a number into a list, to whose end the next is joined.
        unsafe {
            dlsym(RTLD_NEXT, c"getaddrinfo".as_ptr())(address.as_ptr(), service, hints, list);
            while !(*list).is_null() {
                list = &raw mut (**list).next;
            }
        }
    }
    if addresses.is_empty() { EAI_NONAME } else { 0 }
}
