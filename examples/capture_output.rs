//! How do I give a script its input and keep what it prints? Say so in the engine's configuration.

use numb::{Config, Engine, Error};

pub fn main() -> Result<(), Error> {
    let mut engine = Engine::with_config(Config::new().input("pear\napple\n").capture_output(true));
    engine.run("for line in lines().sort() { print(line) }")?;

    let output = engine.take_output();
    assert_eq!(output, "apple\npear\n");
    print!("{output}");
    Ok(())
}
