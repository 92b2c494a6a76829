//! Says on standard error how long each stage of compilation took, if `NUMB_TIMES` is set.

use std::io::Write;
use std::time::Instant;

pub fn timed<T>(stage: &str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    if std::env::var_os("NUMB_TIMES").is_some() {
        _ = writeln!(std::io::stderr(), "{stage}: {:.6} s", start.elapsed().as_secs_f64());
    }
    result
}
