//! Uses the Rust API as a host does, on both engines.

use std::io::Write;
use std::sync::{PoisonError, RwLock, mpsc};
use std::time::Duration;

use numb::{Config, Engine, ErrorKind, Language, Value};

#[path = "../examples/call_function.rs"]
mod call_function;
#[path = "../examples/capture_output.rs"]
mod capture_output;
#[path = "../examples/handle_error.rs"]
mod handle_error;
#[path = "../examples/limits.rs"]
mod limits;
#[path = "../examples/rust_function.rs"]
mod rust_function;

/// The test that measures the process's memory takes this alone, and the others share it.
static PROCESS: RwLock<()> = RwLock::new(());

fn on_both(config: Config, test: impl Fn(Engine)) {
    let _shared = PROCESS.read();
    let _deadline = start_deadline();
    for interpret in [true, false] {
        test(Engine::with_config(config.clone().interpret(interpret)));
    }
}

/// Ends the whole suite unless the result is dropped in time, as a script in this process cannot be killed.
fn start_deadline() -> mpsc::Sender<()> {
    const PATIENCE: Duration = Duration::from_secs(900);
    let test = std::thread::current();
    let (guard, dropped) = mpsc::channel();
    std::thread::spawn(move || {
        if dropped.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
            // What `eprintln!` writes would be captured, and lost.
            let _ = writeln!(std::io::stderr(), "the test {} hangs", test.name().unwrap_or_default());
            std::process::exit(1);
        }
    });
    guard
}

#[track_caller]
fn assert_fails(result: Result<Value, numb::Error>, kind: ErrorKind, part: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.message().contains(part), "{:?}: {error}", error.kind());
}

#[test]
fn the_examples_hold() {
    let _shared = PROCESS.read();
    let _deadline = start_deadline();
    for example in [call_function::main, capture_output::main, handle_error::main, limits::main, rust_function::main] {
        example().unwrap();
    }
}

#[test]
fn every_kind_of_value_comes_back_as_it_went() {
    let dict = Value::Dict(vec![("b".into(), vec![1.5].into()), (2.into(), Value::Null), (true.into(), "é".into())]);
    let all = Value::List(vec![i64::MIN.into(), "longer than a word".into(), false.into(), dict]);
    on_both(Config::new(), |mut engine| {
        engine.register("echo", |arguments| Ok(arguments[0].clone())).unwrap();
        engine.run("fn through(value) { echo(value) }").unwrap();
        for value in all.as_list().unwrap().iter().chain([&all]) {
            assert_eq!(&engine.call("through", std::slice::from_ref(value)).unwrap(), value);
        }
        assert_eq!(engine.get("through").unwrap(), Value::Function);
        assert_fails(engine.call("through", &[Value::Function]), ErrorKind::Runtime, "function");
    });
}

#[test]
fn state_lasts_between_calls_and_scripts() {
    on_both(Config::new(), |mut engine| {
        engine
            .run("let total = 0\nlet log = []\nfn add(n) { total += n; log.push(str(n) + \" was added\"); total }")
            .unwrap();
        for n in 1..=20_000 {
            engine.call("add", &[n.into()]).unwrap();
        }
        assert_eq!(engine.call("add", &[0.5.into()]).unwrap(), 200_010_000.5.into());
        assert_eq!(engine.run("fn add(n) { n }\nlog[9999]").unwrap(), "10000 was added".into());
        assert_eq!(engine.call("add", &["new".into()]).unwrap(), "new".into());
        assert_eq!(engine.get("total").unwrap(), 200_010_000.5.into());
    });
}

#[test]
fn a_variable_that_a_call_gives_a_function_can_be_called() {
    on_both(Config::new(), |mut engine| {
        engine.run("let handler = null\nfn install(n) { handler = fn(x) { x * n } }\nlet largest = max").unwrap();
        assert_fails(engine.call("handler", &[1.into()]), ErrorKind::Runtime, "null");
        engine.call("install", &[3.into()]).unwrap();
        assert_eq!(engine.call("handler", &[5.into()]).unwrap(), 15.into());
        assert_eq!(engine.call("largest", &[1.into(), 8.into(), 2.into()]).unwrap(), 8.into());
    });
}

#[test]
fn a_host_may_leave_out_arguments_that_have_defaults() {
    on_both(Config::new(), |mut engine| {
        engine.run("fn area(width, height = width) { width * height }").unwrap();
        assert_eq!(engine.call("area", &[3.into()]).unwrap(), 9.into());
        assert_eq!(engine.call("area", &[3.into(), 0.5.into()]).unwrap(), 1.5.into());
        assert_fails(engine.call("area", &[]), ErrorKind::Runtime, "at least 1 argument");
    });
}

#[test]
fn a_contextual_word_that_is_declared_outside_the_script_is_a_name() {
    on_both(Config::new(), |mut engine| {
        engine.register("match", |arguments| Ok(arguments[0].clone())).unwrap();
        engine.run("let yield = 5").unwrap();
        assert_eq!(engine.run("match (yield -1)").unwrap(), 4.into());
    });
}

#[test]
fn errors_have_their_kind_and_place() {
    on_both(Config::new(), |mut engine| {
        let error = engine.run_named("bad.numb", "let a = 1\nlet = 2").unwrap_err();
        let place = error.place().unwrap();
        assert_eq!(
            (error.kind(), place.file.as_str(), place.line, place.column),
            (ErrorKind::Compile, "bad.numb", 2, 5)
        );
        assert!(error.to_string().contains("2 | let = 2"), "{error}");
        engine.run("fn area(w, h) { w * h }").unwrap();
        assert_fails(engine.run("unknown"), ErrorKind::Compile, "not defined");
        assert_fails(engine.call("aera", &[]), ErrorKind::Host, "`area`");
        assert_fails(engine.call("area", &[1.into()]), ErrorKind::Runtime, "2");
        assert_fails(engine.run("throw \"up\""), ErrorKind::Runtime, "up");
        assert_fails(engine.run("exit(3)"), ErrorKind::Exit(3), "3");
        assert_fails(engine.run_file("no/such/file.numb"), ErrorKind::Compile, "no/such/file.numb");
        assert_eq!(engine.call("area", &[2.into(), 3.into()]).unwrap(), 6.into());
    });
}

#[test]
fn a_panic_in_a_host_function_is_an_error_in_the_script() {
    on_both(Config::new(), |mut engine| {
        engine.register("first_of", |arguments| Ok(arguments[0].clone())).unwrap();
        assert_fails(engine.run("first_of()"), ErrorKind::Runtime, "panicked");
        assert_eq!(engine.run("first_of(1)").unwrap(), 1.into());
    });
}

#[test]
fn a_value_that_cannot_be_copied_is_refused() {
    on_both(Config::new().memory_limit(8 << 20), |mut engine| {
        assert_fails(engine.run("let ring = []; ring.push(ring); ring"), ErrorKind::Host, "nested too deeply");
        let doubled = "let wide = []; for i in range(60) { wide = [wide, wide] }; wide";
        assert_fails(engine.run(doubled), ErrorKind::Host, "too large");
    });
}

#[test]
fn a_script_without_end_comes_back_as_an_error() {
    let script = "fn spin() { while true { try { while true {} } catch e {} } }
                  fn dive() { 1 + dive() }
                  fn hoard() { let all = []; while true { all.push(fill(1000, 0)) } }
                  fn works() { len(fill(100000, 0)) }";
    let cases = [
        (Config::new().time_limit(Duration::from_millis(500)), "spin", ErrorKind::TimeLimit, "time limit"),
        (Config::new(), "dive", ErrorKind::Runtime, "stack overflow"),
        (Config::new().memory_limit(16 << 20), "hoard", ErrorKind::Runtime, "out of memory"),
    ];
    for (config, function, kind, cause) in cases {
        on_both(config, |mut engine| {
            engine.run(script).unwrap();
            for _ in 0..2 {
                assert_fails(engine.call(function, &[]), kind, cause);
                assert_eq!(engine.call("works", &[]).unwrap(), 100_000.into());
            }
        });
    }
}

#[test]
fn an_engine_moves_to_a_thread_with_a_small_stack() {
    on_both(Config::new().stack_limit(8 << 20), |mut engine| {
        engine.run("fn depth(n) { if n == 0 { 0 } else { 1 + depth(n - 1) } }").unwrap();
        let job = move || {
            assert_eq!(engine.run(&format!("{}1{}", "(".repeat(900), ")".repeat(900))).unwrap(), 1.into());
            assert_eq!(engine.call("depth", &[100.into()]).unwrap(), 100.into());
            assert_fails(engine.call("depth", &[(-1).into()]), ErrorKind::Runtime, "stack overflow");
        };
        std::thread::Builder::new().stack_size(512 << 10).spawn(job).unwrap().join().unwrap();
    });
}

#[test]
fn a_frame_larger_than_the_stack_overflows_it() {
    let variables: String = (0..60_000).map(|index| format!("let v{index} = n * {index}.5\n")).collect();
    let uses: String = (0..60_000).map(|index| format!(" + v{index}")).collect();
    let _shared = PROCESS.read();
    let _deadline = start_deadline();
    let mut engine = Engine::new();
    engine.run(&format!("fn wide(n) {{\n{variables}0{uses} }}\nfn narrow(n) {{ n }}")).unwrap();
    assert_eq!(engine.call("wide", &[0.into()]).unwrap(), 0.0.into());
    let job = move || {
        assert_fails(engine.call("wide", &[0.into()]), ErrorKind::Runtime, "stack overflow");
        assert_eq!(engine.call("narrow", &[1.into()]).unwrap(), 1.into());
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(job).unwrap().join().unwrap();
}

#[test]
fn the_world_is_closed_until_the_host_opens_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lib.numb");
    std::fs::write(&path, "let answer = 42").unwrap();
    let [read, exists, write] =
        ["read_file(@)", "file_exists(@)", "append_file(@, \"\")"].map(|call| call.replace('@', &format!("{path:?}")));
    let import = format!("import {path:?} as lib\nlib.answer");
    let scripts = [&read, &exists, &write, &import, "env(\"CARGO_PKG_NAME\")", "read_line()"];
    on_both(Config::new(), |mut engine| {
        scripts.iter().for_each(|script| assert!(engine.run(script).is_err(), "{script}"));
    });
    on_both(Config::new().allow_files(true).allow_environment(true).input("line"), |mut engine| {
        let values = scripts.map(|script| engine.run(script).unwrap());
        assert_eq!(
            values,
            ["let answer = 42".into(), true.into(), Value::Null, 42.into(), "numb".into(), "line".into()]
        );
    });
}

#[test]
fn an_engine_leaves_the_signals_of_its_host_alone() {
    on_both(Config::new(), |mut engine| {
        engine.run("write(\"\")").unwrap();
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
            // SAFETY: zeroes are a valid `sigaction`, and the call only fills it in.
            let handler = unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                libc::sigaction(signal, std::ptr::null(), &mut action);
                action.sa_sigaction
            };
            assert!([libc::SIG_DFL, libc::SIG_IGN].contains(&handler));
        }
    });
}

#[test]
fn output_is_captured_in_any_language() {
    on_both(Config::new().capture_output(true), |mut engine| {
        engine.run("print(1); eprint(2); 1 / 0").unwrap_err();
        assert_eq!([engine.take_output(), engine.take_error_output(), engine.take_output()], ["1\n", "2\n", ""]);
    });
    on_both(Config::new().language(Language::Monkey).capture_output(true), |mut engine| {
        engine.run("let show = fn(list) { puts(rest(list)) };").unwrap();
        engine.call("show", &[vec!["a", "b"].into()]).unwrap();
        assert_eq!(engine.take_output(), "[b]\n");
    });
}

#[test]
#[cfg(target_os = "linux")]
fn ten_thousand_engines_leave_memory_flat() {
    fn kilobytes(measure: &str) -> i64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix(measure)).unwrap();
        line.split_whitespace().next().unwrap().parse().unwrap()
    }
    let use_engines = |count: i64| {
        for number in 0..count {
            let config = Config::new().interpret(number % 4 == 0).time_limit(Duration::from_secs(600));
            let script = format!("let kept = fill(1000, {number}); kept[999]");
            assert_eq!(Engine::with_config(config).run(&script).unwrap(), number.into());
        }
        (kilobytes("VmRSS:"), kilobytes("VmSize:"))
    };
    let _alone = PROCESS.write().unwrap_or_else(PoisonError::into_inner);
    let _deadline = start_deadline();
    let before = use_engines(500);
    let after = use_engines(10_000);
    // One page for each engine would be 40 MB. The allocator reserves address space in steps of 64 MB for new threads.
    assert!(after.0 - before.0 < 4 << 10 && after.1 - before.1 < 1 << 20, "{before:?} grew to {after:?}");
}

#[test]
fn a_host_calls_ve_and_cloris_functions() {
    on_both(Config::new().language(Language::Ve), |mut engine| {
        assert_eq!(engine.run("f(x) = x / 2\nf(x, y) = x * y\nf(3)").unwrap(), Value::Float(1.5));
        assert_eq!(engine.call("f", &[2.into(), Value::Float(0.25)]).unwrap(), Value::Float(0.5));
        engine.run("f(1) = 7").unwrap();
        assert_eq!(engine.call("f", &[1.into()]).unwrap(), Value::Float(7.0));
        assert!(engine.call("f", &[]).unwrap_err().to_string().contains("no matching clause"));
    });
    on_both(Config::new().language(Language::Cloris), |mut engine| {
        assert_eq!(engine.run("total = 1; def add(n) { total = total + n }; add(2)").unwrap(), 3.into());
        assert_eq!(engine.call("add", &[4.into()]).unwrap(), 7.into());
        assert_eq!(engine.get("total").unwrap(), 7.into());
    });
}

#[test]
fn an_engine_ignores_the_switches_in_the_environment() {
    const NAME: &str = "an_engine_ignores_the_switches_in_the_environment";
    if std::env::var_os("NUMB_TIMES").is_some() {
        return on_both(Config::new(), |mut engine| assert_eq!(engine.run("6 * 7").unwrap(), 42.into()));
    }
    // Changing the environment is not safe among threads, so the test runs again in a process of its own.
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    let output = again.args(["--exact", NAME]).env("NUMB_TIMES", "1").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}
