//! Runs a script with the `numb` binary, on any engine, in a folder of its own.

mod process;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

/// Each language's name and extensions, and the sign of its line comments.
pub const LANGUAGES: [(&str, &[&str], &str); 6] = [
    ("numb", &["numb"], "//"),
    ("monkey", &["monkey", "mk"], "//"),
    ("ve", &["ve"], "#"),
    ("cloris", &["cloris", "stone"], "//"),
    ("fldw", &["fldw"], "//"),
    ("lachesis", &["lac"], ";"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Interpret,
    Jit,
    Executable,
}

impl Engine {
    /// Those that can run a script with these flags: `numb build` takes only the flags that say what a script means.
    pub fn all_for(flags: &[String]) -> Vec<Engine> {
        let builds = |flag: &String| !flag.starts_with('-') || flag == "--std" || flag.starts_with("--lang");
        let executable = flags.iter().all(builds).then_some(Engine::Executable);
        [Engine::Interpret, Engine::Jit].into_iter().chain(executable).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Engine::Interpret => "interpret",
            Engine::Jit => "jit",
            Engine::Executable => "executable",
        }
    }
}

/// A script, and what it is run with.
#[derive(Clone, Debug, Default)]
pub struct Script {
    pub file_name: String,
    pub source: Vec<u8>,
    /// A folder whose subfolders and data files the script finds beside it.
    pub home: Option<PathBuf>,
    pub flags: Vec<String>,
    pub arguments: Vec<String>,
    pub stdin: String,
    pub gc_stress: bool,
    /// The optimiser's passes to leave out, as `NUMB_SKIP` names them.
    pub skipped_passes: Option<&'static str>,
    /// How many times its size it is to count as, so that it is compiled as a huge program is.
    pub magnification: Option<u32>,
    /// Whether it is piped into the REPL, and not run as a file.
    pub is_typed_in: bool,
    /// After how long it is killed, if not as late as usual.
    pub patience: Option<Duration>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    /// None if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Script {
    /// Reads a script, with what its comments say under `flags`, `args` and `stdin`.
    pub fn load(path: &Path) -> io::Result<Script> {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Script { home: path.parent().map(Path::to_owned), ..Script::new(file_name, fs::read(path)?) })
    }

    pub fn new(file_name: String, source: Vec<u8>) -> Script {
        let script = Script { file_name, source, ..Script::default() };
        let words =
            |key| script.directives(key).iter().flat_map(|line| line.split_whitespace()).map(String::from).collect();
        Script { flags: words("flags"), arguments: words("args"), stdin: script.lines_under("stdin"), ..script }
    }

    /// The text after `key:` in each comment that starts with that.
    pub fn directives(&self, key: &str) -> Vec<String> {
        let marker = format!("{} {key}:", comment_sign(Path::new(&self.file_name)).unwrap_or("//"));
        let source = String::from_utf8_lossy(&self.source);
        let found = source.lines().filter_map(|line| line.split_once(&marker));
        found.map(|(_, text)| text.strip_prefix(' ').unwrap_or(text).to_owned()).collect()
    }

    /// The directives of one key, each with a line end.
    pub fn lines_under(&self, key: &str) -> String {
        self.directives(key).into_iter().map(|line| line + "\n").collect()
    }

    /// The outcome of a build that fails stands for that of the executable.
    ///
    /// An executable is started by the command in `NUMB_TEST_WRAPPER`, if that is set.
    pub fn run(&self, engine: Engine) -> io::Result<Outcome> {
        let (scratch, folder) = self.lay_out()?;
        let execute = |command: &mut Command| self.execute(command.current_dir(&folder), scratch.path());
        let mut numb = numb();
        if engine != Engine::Executable {
            numb.arg(if self.is_typed_in { "repl" } else { "run" });
            numb.args((engine == Engine::Interpret).then_some("--interpret")).args(&self.flags);
            return execute(numb.args((!self.is_typed_in).then_some(&self.file_name)).args(&self.arguments));
        }
        let executable = scratch.path().join("executable");
        let built = execute(numb.arg("build").args(&self.flags).arg(&self.file_name).arg("-o").arg(&executable))?;
        if built.status != Some(0) {
            return Ok(built);
        }
        let wrapper = std::env::var("NUMB_TEST_WRAPPER").unwrap_or_default();
        let words: Vec<&Path> = wrapper.split_whitespace().map(Path::new).chain([executable.as_path()]).collect();
        execute(process::command(words[0]).args(&words[1..]).args(&self.arguments))
    }

    /// Gives the script to a command that does not run it, such as `check` or `dump ir`.
    #[allow(dead_code, reason = "most tests only run scripts")]
    pub fn submit_to(&self, command: &str) -> io::Result<Outcome> {
        let (scratch, folder) = self.lay_out()?;
        let flags = self.flags.iter().filter(|flag| *flag == "--std");
        self.execute(
            numb().args(command.split(' ')).args(flags).arg(&self.file_name).current_dir(folder),
            scratch.path(),
        )
    }

    /// A temporary folder, and the one in it that holds the script and its data.
    fn lay_out(&self) -> io::Result<(TempDir, PathBuf)> {
        let scratch = TempDir::new()?;
        let folder = scratch.path().join("script");
        fs::create_dir(&folder)?;
        fs::write(folder.join(&self.file_name), &self.source)?;
        for entry in self.home.iter().map(|home| entries(home)).collect::<io::Result<Vec<_>>>()?.concat() {
            if let (None, Some(name)) = (comment_sign(&entry), entry.file_name()) {
                std::os::unix::fs::symlink(&entry, folder.join(name))?;
            }
        }
        Ok((scratch, folder))
    }

    fn execute(&self, command: &mut Command, scratch: &Path) -> io::Result<Outcome> {
        let [stdin, stdout, stderr] = ["stdin", "stdout", "stderr"].map(|name| scratch.join(name));
        fs::write(&stdin, if self.is_typed_in { &self.source[..] } else { self.stdin.as_bytes() })?;
        command.env("NUMB_VERIFY", "1").env("NUMB_GC_STRESS", if self.gc_stress { "1" } else { "0" });
        command.envs(self.skipped_passes.map(|passes| ("NUMB_SKIP", passes)));
        command.envs(self.magnification.map(|factor| ("NUMB_MAGNIFY", factor.to_string())));
        command.stdin(File::open(stdin)?).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
        let ended = process::wait(&mut command.spawn()?, self.patience.unwrap_or(process::PATIENCE))?;
        let status = ended.and_then(|status| status.code());
        let read = |path| fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Outcome { status, stdout: read(stdout)?, stderr: read(stderr)? })
    }
}

/// The binary that was built with the tests, unless `NUMB_BINARY` holds the absolute path of another.
fn numb() -> Command {
    process::command(std::env::var_os("NUMB_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_numb").into()))
}

fn comment_sign(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?.to_str()?;
    LANGUAGES.iter().find(|(_, extensions, _)| extensions.contains(&extension)).map(|&(.., sign)| sign)
}

/// Compares the script's source and `text` with the snapshot beside the script.
#[allow(dead_code, reason = "most tests say in the script what they expect")]
pub fn assert_snapshot(script: &Script, text: &str) {
    let snapshot = format!("{}\n{text}", String::from_utf8_lossy(&script.source).trim_end());
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(script.home.clone().unwrap_or_default());
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let name = script.file_name.rsplit_once('.').map_or("", |(stem, _)| stem);
    settings.bind(|| insta::assert_snapshot!(name, snapshot));
}

/// A path in the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What a folder holds, in order.
pub fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The scripts under a folder, each with its path from there less the extension. Those in a `lib` are left out.
#[allow(dead_code, reason = "the tests of the manual have no files")]
pub fn scripts_under(root: &Path) -> io::Result<Vec<(String, Script)>> {
    let mut scripts = Vec::new();
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for path in entries(&folder)? {
            if path.is_dir() && !path.ends_with("lib") {
                folders.push(path);
            } else if path.is_file() && comment_sign(&path).is_some() {
                let name = path.strip_prefix(root).unwrap_or(&path).with_extension("");
                scripts.push((name.display().to_string(), Script::load(&path)?));
            }
        }
    }
    scripts.sort_by(|(a, _), (b, _)| a.cmp(b));
    Ok(scripts)
}

/// Says where two texts first differ.
#[allow(dead_code, reason = "the tests of reports compare by snapshot")]
pub fn compare_output(got: &str, expected: &str) -> Result<(), String> {
    let mut got_lines = got.split_inclusive('\n');
    let mut expected_lines = expected.split_inclusive('\n');
    for number in 1.. {
        match (got_lines.next(), expected_lines.next()) {
            (None, None) => break,
            (got, expected) if got == expected => {}
            (got, expected) => {
                let [got, expected] =
                    [got, expected].map(|line| line.map_or("nothing".into(), |line| format!("{line:?}")));
                return Err(format!("line {number} of the output is {got}, not {expected}"));
            }
        }
    }
    Ok(())
}
