//! How do I keep a script in bounds? Set limits. A script that exceeds one fails, and the engine goes on.

use std::time::Duration;

use numb::{Config, Engine, Error};

pub fn main() -> Result<(), Error> {
    let config = Config::new().time_limit(Duration::from_secs(1)).memory_limit(16 << 20).stack_limit(1 << 20);
    let mut engine = Engine::with_config(config);

    for (script, cause) in [
        ("while true {}", "time limit"),
        ("fill(1000000000, 0)", "out of memory"),
        ("fn dive() { 1 + dive() }; dive()", "stack overflow"),
        (r#"read_file("Cargo.toml")"#, "not allowed"),
    ] {
        let error = engine.run(script).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
        println!("{script:35} {}", error.message());
    }
    assert_eq!(engine.run("6 * 7")?, 42.into());
    Ok(())
}
