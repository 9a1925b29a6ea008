//! Installs the peers under `target`, and runs each as a process that prints one line of JSON.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Map, json};

use super::Record;
use crate::Outcome;
use crate::work::Data;

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");

/// Where they are installed; nowhere if they are left out.
pub struct Peers(Option<PathBuf>);

impl Peers {
    pub fn set_up(alone: bool) -> Outcome<Self> {
        if alone {
            return Ok(Self(None));
        }
        let home = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/peers");
        if !python(&home).exists() {
            output(
                Command::new(if cfg!(windows) { "python" } else { "python3" })
                    .args(["-m", "venv"])
                    .arg(home.join("python")),
            )?;
        }
        output(Command::new(python(&home)).args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "-r",
            &format!("{SOURCES}/requirements.txt"),
        ]))?;
        Ok(Self(Some(home)))
    }

    pub fn ask(&self, peer: &str, work: &str, data: &Data) -> Outcome<Record> {
        let Some(home) = &self.0 else { return Ok(Record::default()) };
        let array = |array: &dcp::ndarray::ArrayD<f64>| json!({ "shape": array.shape(), "values": array.iter().collect::<Vec<_>>() });
        let arrays: Map<_, _> = data.iter().map(|(name, values)| (name.to_string(), array(values))).collect();
        let path = home.join("data.json");
        std::fs::write(&path, serde_json::to_vec(&arrays)?)?;
        self.ask_about(peer, work, &path)
    }

    pub fn ask_about(&self, peer: &str, work: &str, path: &Path) -> Outcome<Record> {
        let Some(home) = &self.0 else { return Ok(Record::default()) };
        let mut command = Command::new(python(home));
        command.arg("-B").arg(format!("{SOURCES}/with_{peer}.py"));
        if peer == "cvxrust" {
            command = cvxrust("run", home);
            command.args(["--quiet", "--"]);
        }
        let threads =
            ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"].map(|name| (name, "1"));
        let printed = output(command.arg(work).arg(path).envs(threads))?;
        Ok(Record::parse(&serde_json::from_str(printed.lines().last().unwrap_or_default())?))
    }
}

fn python(home: &Path) -> PathBuf {
    home.join(if cfg!(windows) { "python/Scripts/python.exe" } else { "python/bin/python" })
}

fn cvxrust(action: &str, home: &Path) -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo
        .args([
            action,
            "--release",
            "--manifest-path",
            &format!("{SOURCES}/cvxrust/Cargo.toml"),
            "--target-dir",
        ])
        .arg(home);
    cargo
}

fn output(command: &mut Command) -> Outcome<String> {
    let done = command.stderr(Stdio::inherit()).output().map_err(|error| format!("{command:?}: {error}"))?;
    if done.status.success() {
        Ok(String::from_utf8(done.stdout)?)
    } else {
        Err(format!("{command:?}: {}", done.status).into())
    }
}
