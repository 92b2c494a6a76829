//! How do I handle a script's error? Print it for the whole report, or take it apart.

use numb::{Engine, Error, ErrorKind};

const SCRIPT: &str = "\
fn share(total, people) { total / len(people) }
fn bill(people) { f\"{share(90, people)} each\" }
";

pub fn main() -> Result<(), Error> {
    let mut engine = Engine::new();
    engine.run_named("bill.numb", SCRIPT)?;

    let error = engine.call("bill", &[Vec::<String>::new().into()]).unwrap_err();
    assert_eq!((error.kind(), error.message()), (ErrorKind::Runtime, "division by zero"));
    let calls: Vec<_> = error.call_stack().iter().map(|frame| (frame.function.as_str(), frame.line)).collect();
    assert_eq!(calls, [("share", 1), ("bill", 2)]);
    println!("{error}");
    Ok(())
}
