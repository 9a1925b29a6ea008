//! Files as editors, other systems and old programs save them.

use std::io::Write;

use dcp::files::{self, Format};
use dcp::{Error, Problem};

use crate::support::{Folder, Outcome, assert_error, assert_same, labels};
use crate::{lp, mps, nl, sdpa};

/// With the mark of a comment, and the model.
fn samples() -> [(Format, &'static str, char, Problem); 4] {
    [
        (Format::Mps, mps::PLANT, '*', mps::plant()),
        (Format::Lp, lp::PLANT, '\\', mps::plant()),
        (Format::Nl, nl::CURVED, '#', nl::curved()),
        (Format::Sdpa, sdpa::HYPERBOLA, '*', sdpa::hyperbola()),
    ]
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn encodings_line_ends_and_spacing_change_nothing() -> Outcome {
    for (format, text, mark, model) in samples() {
        let marked = format!("\u{feff}{text}");
        let texts = [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace(' ', "\t"),
            text.replace('\n', "  \n\n"),
            text.replace('\n', &format!("\n{mark} größer, 2 + 3\n")),
            text.replace("1.5e+1", "1.5D+1"),
            text.replace("1.5e+1", "1.5E1"),
            text.trim_end().into(),
            format!("\n{text}\x1a"),
            marked.clone(),
        ];
        let encoded = [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            gzip(text.as_bytes()),
        ];
        for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
            assert_same(&format.parse(bytes)?, &model);
        }
    }
    Ok(())
}

#[test]
fn keywords_have_any_case_and_names_keep_theirs() -> Outcome {
    for (format, text) in [(Format::Mps, mps::PLANT), (Format::Lp, lp::PLANT)] {
        assert_same(&format.parse(text.to_lowercase())?, &mps::plant());
        assert_eq!(labels(&format.parse(text.to_uppercase())?), ["CHAIR", "TABLE"]);
        let accented = text.replace("chair", "siège");
        let latin_1: Vec<_> = accented.chars().map(|own| own as u8).collect();
        assert_eq!(labels(&format.parse(latin_1)?), ["siège", "table"]);
        assert_eq!(labels(&format.parse(accented)?), ["siège", "table"]);
    }
    Ok(())
}

#[test]
fn a_file_cut_at_any_line_is_refused() {
    // SDPA has no mark of its end.
    for (format, text, ..) in samples().into_iter().filter(|sample| sample.0 != Format::Sdpa) {
        for (end, _) in text.trim_end().match_indices('\n') {
            assert_error!(format.parse(&text[..end]), Error::InvalidFile { .. }, "line");
        }
    }
}

#[test]
fn what_is_no_model_file_is_named() -> Outcome {
    let packed = gzip(lp::PLANT.as_bytes());
    let folder = Folder::new()
        .with("M.LP.GZ", &packed)
        .with("cut.lp.gz", &packed[..packed.len() - 9])
        .with("zip.lp", b"PK\x03\x04")
        .with("empty.mps", "")
        .with("other.mps", lp::PLANT);
    let read = |name| files::read(folder.path(name));
    assert_same(&read("M.LP.GZ")?, &mps::plant());
    assert_error!(read("cut.lp.gz"), Error::InvalidFile { .. }, "cut.lp.gz", "gzip");
    assert_error!(read("zip.lp"), Error::Unsupported { .. }, "zip");
    assert_error!(read("empty.mps"), Error::InvalidFile { .. }, "no model");
    assert_error!(read("other.mps"), Error::InvalidFile { line: Some(1), .. }, "other.mps, line 1");
    assert_error!(read("absent.lp"), Error::Io { kind: std::io::ErrorKind::NotFound, .. }, "absent.lp");
    assert_error!(read("model.txt"), Error::Unsupported { .. }, ".mps, .lp, .nl or .dat-s");
    Ok(())
}
