//! The `.col` and `.row` files, which have one name on each line.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use dcp_core::Error;
use rustc_hash::FxHashSet;

use super::Layout;
use crate::fault::{Fault, Quoted, invalid};
use crate::model::Model;
use crate::names::distinct;
use crate::{storage, text};

/// The name that is written for the objective, which comes after the rows.
pub const OBJECTIVE: &str = "obj";

fn beside(path: &Path, extension: &str) -> PathBuf {
    storage::without_gz(path).with_extension(extension)
}

/// Takes the names from the files beside the NL file at `path`, where there are any.
pub fn read_names(model: &mut Model, path: &Path) -> Result<(), Error> {
    read(&beside(path, "col"), model.columns.iter_mut().map(|column| &mut column.name), 0)?;
    read(&beside(path, "row"), model.rows.iter_mut().map(|row| &mut row.name), 1)
}

fn read<'a>(
    path: &Path,
    names: impl ExactSizeIterator<Item = &'a mut String>,
    spare: usize,
) -> Result<(), Error> {
    match storage::load(path) {
        Err(Error::Io { kind: ErrorKind::NotFound, .. }) => Ok(()),
        bytes => assign(&bytes?, names, spare).map_err(|fault| fault.in_file(Some(path))),
    }
}

fn assign<'a>(
    bytes: &[u8],
    names: impl ExactSizeIterator<Item = &'a mut String>,
    spare: usize,
) -> Result<(), Fault> {
    let (text, mut taken) = (text::decode(bytes)?, FxHashSet::default());
    let lines =
        || text::lines(&text).map(|(number, line)| (number, line.trim())).filter(|line| !line.1.is_empty());
    let (found, needed) = (lines().count(), names.len());
    if !(needed..=needed + spare).contains(&found) {
        invalid!("it has {found} names where the NL file needs {needed}; it may be left from another model");
    }
    for (name, (number, line)) in names.zip(lines()) {
        if !taken.insert(line) {
            return Err(Fault::invalid(format!("the name {} comes twice", Quoted(line))).at(number));
        }
        *name = line.into();
    }
    Ok(())
}

pub fn write_names(model: &Model, path: &Path) -> Result<(), Error> {
    let layout = Layout::new(model);
    let columns = layout.columns.iter().map(|&column| &*model.columns[column].name);
    storage::save(&beside(path, "col"), one_to_a_line(columns.collect()).as_bytes())?;
    let rows = layout.rows.iter().map(|&row| &*model.rows[row].name).chain([OBJECTIVE]);
    storage::save(&beside(path, "row"), one_to_a_line(rows.collect()).as_bytes())
}

fn one_to_a_line(names: Vec<&str>) -> String {
    let mended =
        |name: &&str| match name.trim().replace(|own: char| own.is_control() || own == '\u{feff}', "_") {
            name if name.is_empty() => "_".into(),
            name => name,
        };
    distinct(names.iter().map(mended).collect(), &names, usize::MAX)
        .into_iter()
        .map(|name| name + "\n")
        .collect()
}
