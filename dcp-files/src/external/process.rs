//! A child process that ends, with all that it has started, when its handle is dropped.

use std::collections::VecDeque;
use std::io::{self, PipeReader, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use dcp_core::Status;
use dcp_solver::Deadline;

/// The time for an interrupted solver to write its best point, and for its output to arrive.
const GRACE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(2);
/// What is kept of the output, for an error.
const KEPT_BYTES: usize = 2000;
const KEPT_LINES: usize = 10;

pub struct Process {
    group: Group,
    tail: Arc<Mutex<VecDeque<u8>>>,
    listener: JoinHandle<()>,
}

pub struct Ending {
    pub exit: ExitStatus,
    /// Its last lines.
    pub output: String,
    /// The limit for which it was ended.
    pub limit: Option<Status>,
}

impl Process {
    pub fn start(mut command: Command, echoes: bool) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
        let (group, tail) = (Group::start(command)?, Arc::default());
        let shared = Arc::clone(&tail);
        let listener = thread::Builder::new().spawn(move || listen(reader, &shared, echoes))?;
        Ok(Self { group, tail, listener })
    }

    /// Waits for the process, or for the deadline.
    pub fn finish(mut self, deadline: &Deadline) -> io::Result<Ending> {
        let mut limit = None;
        while limit.is_none() && !self.group.has_exited() {
            thread::sleep(POLL);
            limit = Status::at(deadline);
        }
        if limit.is_some() && self.group.interrupt() {
            wait_briefly(|| self.group.has_exited());
        }
        let exit = self.group.end()?;
        // A process that has left the group may hold the pipe open for ever.
        wait_briefly(|| self.listener.is_finished());
        let mut tail = self.tail.lock().unwrap_or_else(PoisonError::into_inner);
        let text = String::from_utf8_lossy(tail.make_contiguous());
        let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).collect();
        Ok(Ending { exit, output: lines[lines.len().saturating_sub(KEPT_LINES)..].join("\n"), limit })
    }
}

fn wait_briefly(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() && start.elapsed() < GRACE {
        thread::sleep(POLL);
    }
}

fn listen(mut reader: PipeReader, tail: &Mutex<VecDeque<u8>>, echoes: bool) {
    let mut chunk = [0; 8192];
    loop {
        let bytes = match reader.read(&mut chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => &chunk[..count],
        };
        if echoes {
            // A closed standard output is no reason to lose the solve.
            let _ = io::stdout().write_all(bytes);
        }
        let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
        tail.extend(bytes);
        let excess = tail.len().saturating_sub(KEPT_BYTES);
        tail.drain(..excess);
    }
}

/// On Unix, a process group of its own, since a solver is often a script that starts the real one.
struct Group {
    leader: Child,
    exit: Option<ExitStatus>,
}

impl Group {
    fn end(&mut self) -> io::Result<ExitStatus> {
        if self.exit.is_none() {
            self.kill();
        }
        Ok(*self.exit.insert(self.leader.wait()?))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = self.end();
    }
}

#[cfg(unix)]
mod system {
    use std::os::unix::process::CommandExt;

    use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

    use super::{Command, Group, io};

    impl Group {
        pub fn start(mut command: Command) -> io::Result<Self> {
            Ok(Self { leader: command.process_group(0).spawn()?, exit: None })
        }

        /// Leaves the leader unreaped, so that the number of the group cannot go to another before it is killed.
        pub fn has_exited(&mut self) -> bool {
            let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
            !matches!(waitid(WaitId::Pid(Pid::from_child(&self.leader)), options), Ok(None))
        }

        pub fn interrupt(&mut self) -> bool {
            kill_process_group(Pid::from_child(&self.leader), Signal::INT).is_ok()
        }

        pub fn kill(&mut self) {
            // The leader may have left its group.
            let _ = (kill_process_group(Pid::from_child(&self.leader), Signal::KILL), self.leader.kill());
        }
    }
}

#[cfg(not(unix))]
impl Group {
    fn start(mut command: Command) -> io::Result<Self> {
        Ok(Self { leader: command.spawn()?, exit: None })
    }

    fn has_exited(&mut self) -> bool {
        !matches!(self.leader.try_wait(), Ok(None))
    }

    fn interrupt(&mut self) -> bool {
        false
    }

    fn kill(&mut self) {
        let _ = self.leader.kill();
    }
}
