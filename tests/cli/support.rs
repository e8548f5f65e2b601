//! A directory to run the binary in, and what comes out of it.

use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

pub const MIB: u64 = 1 << 20;

/// Only a hang takes this long, however busy the machine.
const HANG: Duration = Duration::from_secs(600);

/// Three jobs, whose only best order is 3 1 2 at a weighted tardiness of 6.
pub const JOBS: &str = "name,p,w,d\ncut,3,2,4\nweld,4,1,5\npaint,2,5,2\n";

/// A temporary directory on the disk that holds the build.
pub struct Sandbox {
    dir: TempDir,
    runs: AtomicUsize,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { dir: TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), runs: 0.into() }
    }

    /// With the file `in`, a generated instance.
    pub fn with(problem: &str, size: usize) -> Self {
        let sandbox = Self::new();
        sandbox.generate("in", problem, size, 1);
        sandbox
    }

    /// With a layout in the file `in` that no search will finish.
    pub fn endless() -> Self {
        Self::with("layout", 200)
    }

    pub fn generate(&self, name: &str, problem: &str, size: usize, seed: u64) {
        self.run(&format!("generate {problem} --size {size} --seed {seed} -o {name}")).exits(0);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Waits until the file `trace` shows both bounds.
    pub fn await_bounds(&self) {
        let has_bounds = |line: &Value| line["objective"].is_number() && line["bound"].is_number();
        wait_until(|| {
            let trace = self.read("trace");
            trace.ends_with('\n') && json_lines(&trace).iter().any(has_bounds)
        });
    }

    /// The shards of the work directory `work`, in order.
    pub fn shards(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("work/cubepath-shards")).into_iter().flatten();
        let mut shards: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        shards.retain(|path| path.extension().is_some_and(|suffix| suffix == "cubeshard"));
        shards.sort();
        shards
    }

    /// Runs the binary to its end. The arguments are split at spaces.
    pub fn run(&self, arguments: &str) -> Ended {
        self.start(arguments).wait()
    }

    pub fn start(&self, arguments: &str) -> Running {
        self.start_with(arguments, |command| command)
    }

    pub fn start_with(
        &self,
        arguments: &str,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Running {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cubepath"));
        self.spawn(command.args(arguments.split_whitespace()), adjust)
    }

    /// Runs a shell script in which `cubepath` is the binary.
    pub fn shell(&self, script: &str) -> Running {
        let binaries = Path::new(env!("CARGO_BIN_EXE_cubepath")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        self.spawn(Command::new("sh").args(["-c", script]), |command| command.env("PATH", path))
    }

    fn spawn(
        &self,
        command: &mut Command,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Running {
        let number = self.runs.fetch_add(1, Relaxed);
        let logs = ["out", "err"].map(|stream| self.path(&format!(".{number}.{stream}")));
        let [out, err] = logs.each_ref().map(|log| File::create(log).unwrap());
        command.current_dir(self.dir.path()).env("TMPDIR", self.dir.path());
        command.stdin(Stdio::null()).stdout(out).stderr(err);
        let child = adjust(command).spawn().unwrap();
        Running { child, logs, command: format!("{command:?}"), is_reaped: false }
    }
}

/// A process that does not outlive its test.
pub struct Running {
    pub child: Child,
    logs: [PathBuf; 2],
    command: String,
    is_reaped: bool,
}

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Whether it has given a result or an error, and so is ending.
    pub fn has_printed(&self) -> bool {
        fs::metadata(&self.logs[0]).unwrap().len() > 0 || self.stderr().contains("error")
    }

    pub fn stderr(&self) -> String {
        fs::read_to_string(&self.logs[1]).unwrap()
    }

    pub fn wait(mut self) -> Ended {
        let mut reaped = None;
        wait_until(|| {
            reaped = reap(&self.child);
            reaped.is_some()
        });
        self.is_reaped = true;
        let (status, peak_bytes) = reaped.unwrap();
        let [stdout, stderr] = self.logs.each_ref().map(|log| fs::read_to_string(log).unwrap());
        assert!(!stderr.contains("panicked"), "{}: {stderr}", self.command);
        Ended { command: self.command.clone(), status, stdout, stderr, peak_bytes }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.is_reaped {
            let _ = self.child.kill().and_then(|()| self.child.wait());
        }
    }
}

/// The status and the peak resident size of a child that has ended, as `/usr/bin/time` gets them.
/// A child starts with its parent's peak, so no test may hold much memory.
#[allow(unsafe_code)]
fn reap(child: &Child) -> Option<(ExitStatus, u64)> {
    let mut status = 0;
    // SAFETY: all zeros is a valid `rusage`, and the call only writes to it and to `status`.
    let (reaped, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(child.id() as i32, &mut status, libc::WNOHANG, &mut usage), usage)
    };
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    (reaped > 0).then(|| (ExitStatus::from_raw(status), usage.ru_maxrss as u64 * unit))
}

#[derive(Debug)]
pub struct Ended {
    command: String,
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
    pub peak_bytes: u64,
}

impl Ended {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.status.code(), Some(code), "{self:#?}");
        self
    }

    /// Checks that standard error has these words.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "{}: no {words:?} in {:?}", self.command, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < HANG, "waited in vain");
        std::thread::sleep(Duration::from_millis(4));
    }
}

/// A search that writes many shards, on an instance in the file `in`.
pub struct Subject {
    pub sandbox: Sandbox,
    /// The command, without limits.
    pub solve: String,
    /// The result of a run that nothing disturbed.
    pub undisturbed: Value,
}

impl Subject {
    pub fn dense(size: usize) -> Self {
        Self::new("layout", size, "--algorithm dense --bounds none")
    }

    /// With shards of a few hundred bytes, so that a small instance has many.
    pub fn layered(size: usize) -> Self {
        Self::new("layout", size, "--algorithm layered --bounds none --force-disk")
    }

    pub fn new(problem: &str, size: usize, flags: &str) -> Self {
        Self::of(Sandbox::with(problem, size), &format!("{problem} in"), flags)
    }

    /// `source` is the problem and its files.
    pub fn of(sandbox: Sandbox, source: &str, flags: &str) -> Self {
        let solve = format!("solve {source} --json {flags}");
        let undisturbed = sandbox.run(&solve).exits(0).json();
        Self { sandbox, solve, undisturbed }
    }

    /// Checks that a run ended with the undisturbed answer.
    #[track_caller]
    pub fn agrees(&self, ended: Ended) -> Value {
        let result = ended.exits(0).json();
        assert_eq!(result["status"], "optimal");
        assert_eq!(result["objective"], self.undisturbed["objective"]);
        result
    }

    /// Checks that what a stopped run claims is true.
    #[track_caller]
    pub fn is_bracketed_by(&self, result: &Value) {
        let optimum = number(&self.undisturbed["objective"]);
        assert!(result["bound"].as_f64().is_none_or(|bound| bound <= optimum), "{result}");
        assert!(result["objective"].as_f64().is_none_or(|best| best >= optimum), "{result}");
    }
}
