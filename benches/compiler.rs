//! Times each stage of the compiler, and the interpreter against the JIT. Both run the `numb` binary.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};

const STAGES: [&str; 5] = ["front end", "inference", "specialisation", "optimisation", "code generation"];
/// Sizes at which the interpreter takes a fraction of a second.
const PROGRAMS: [(&str, &str); 5] =
    [("fib", "30"), ("nbody", "100000"), ("json_round", "300"), ("ordered_set", "4"), ("json_orders", "200")];

fn program(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs").join(name).join("main.numb")
}

fn run(flags: &[&str], script: &Path, size: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_numb"));
    let output = command.env("NUMB_TIMES", "1").arg("run").args(flags).arg(script).arg(size).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output
}

fn time_of(stage: &str, script: &Path) -> Duration {
    let report = String::from_utf8(run(&[], script, "1").stderr).unwrap();
    let seconds = report.lines().find_map(|line| line.strip_prefix(stage)?.strip_prefix(": ")?.strip_suffix(" s"));
    Duration::from_secs_f64(seconds.unwrap().parse().unwrap())
}

/// A program of this many functions of ten lines, which are all called.
fn write_large_program(functions: usize) -> PathBuf {
    let mut source = String::new();
    for index in 0..functions {
        let rest = if index % 10 == 0 { "0".to_owned() } else { format!("work{}(items) % 1000", index - 1) };
        let divisor = index % 7 + 2;
        let factor = index % 13 + 1;
        _ = writeln!(
            source,
            r#"fn work{index}(items) {{
    let total = {index}
    let seen = {{count: 0, name: "work{index}"}}
    for x in items {{
        if x % {divisor} == 0 && total < 100000 {{ total += x * {factor} }} else {{ seen.count += 1 }}
    }}
    let label = f"{{seen.name}}:{{total}}"
    if len(label) > 40 {{ print(label) }}
    total + seen.count + {rest}
}}"#
        );
    }
    (9..functions).step_by(10).for_each(|index| _ = writeln!(source, "print(work{index}(range(20)))"));
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("functions{functions}.numb"));
    std::fs::write(&path, source).unwrap();
    path
}

fn stages(criterion: &mut Criterion) {
    let scripts = [
        ("json_round", program("json_round")),
        ("1,000 lines", write_large_program(100)),
        ("10,000 lines", write_large_program(1000)),
    ];
    for (name, script) in scripts {
        let mut group = criterion.benchmark_group(name);
        for stage in STAGES {
            group.bench_function(stage, |bencher| {
                bencher.iter_custom(|count| (0..count).map(|_| time_of(stage, &script)).sum());
            });
        }
    }
}

fn engines(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("whole run");
    for (name, size) in PROGRAMS {
        for (engine, flags) in [("interpreter", &["--interpret"][..]), ("JIT", &[])] {
            group.bench_function(BenchmarkId::new(name, engine), |bencher| {
                bencher.iter(|| run(flags, &program(name), size));
            });
        }
    }
}

fn configured() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(2))
}

criterion_group! { name = benches; config = configured(); targets = stages, engines }
criterion_main!(benches);
