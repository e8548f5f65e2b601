//! Workbooks and archives.

use std::io::{Cursor, Write};

use super::files::{load, told};
use crate::error::Error;

/// The cells of a sheet from B2 on. Those that are no numbers are strings.
fn sheet(rows: &[&[&str]]) -> String {
    let cell = |row: usize, (column, text): (char, &&str)| match text.parse::<f64>() {
        Ok(_) => format!(r#"<c r="{column}{row}"><v>{text}</v></c>"#),
        Err(_) => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let rows = (2..).zip(rows).map(|(row, cells)| {
        format!(
            r#"<row r="{row}">{}</row>"#,
            String::from_iter(('B'..).zip(*cells).map(|it| cell(row, it)))
        )
    });
    format!("<worksheet><sheetData>{}</sheetData></worksheet>", String::from_iter(rows))
}

fn workbook(sheets: &[(&str, &[u8])]) -> Vec<u8> {
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let list = |entry: &dyn Fn(usize, &str) -> String| {
        String::from_iter(sheets.iter().enumerate().map(|(at, it)| entry(at, it.0)))
    };
    let names =
        list(&|at, name| format!(r#"<sheet name="{name}" sheetId="{}" r:id="r{at}"/>"#, at + 1));
    let links = list(&|at, _| {
        format!(
            r#"<Relationship Id="r{at}" Type="{kind}/worksheet" Target="worksheets/s{at}.xml"/>"#
        )
    });
    let root =
        format!(r#"<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>"#);
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, content: &[u8]| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    };
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>").as_bytes());
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{kind}"><sheets>{names}</sheets></workbook>"#).as_bytes(),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>").as_bytes());
    sheets
        .iter()
        .enumerate()
        .for_each(|(at, sheet)| add(&format!("xl/worksheets/s{at}.xml"), sheet.1));
    zip.finish().unwrap().into_inner()
}

fn jobs() -> String {
    sheet(&[
        &["Week 7"],
        &["Job", "Time", "Due"],
        &["Cut, fine", "1.234", "4"],
        &["#2", "3", "2"],
        &["Total", "4.234"],
    ])
}

#[test]
fn a_workbook_is_read_where_a_table_is() {
    let (jobs, notes, matrix) = (
        jobs(),
        sheet(&[&["Read me"]]),
        sheet(&[&["", "a", "b"], &["a", "0", "2"], &["b", "1", "0"]]),
    );
    let read =
        load("sequencing f", workbook(&[("Notes", notes.as_bytes()), ("Plan", jobs.as_bytes())]))
            .unwrap();
    assert_eq!(
        read.fingerprint(),
        load("sequencing f", "p,d\n1.234,4\n3,2").unwrap().fingerprint()
    );
    assert_eq!(read.names().unwrap(), ["Cut, fine", "#2"]);
    assert!(
        ["sheet `Plan`", "`Notes` is ignored", "line 6 sums up"]
            .iter()
            .all(|words| told(&read).contains(words))
    );

    let both = workbook(&[("Plan", jobs.as_bytes()), ("Wins", matrix.as_bytes())]);
    assert_eq!(load("acyclic f sheet=wins", &both).unwrap().names().unwrap(), ["a", "b"]);
    let refusal = |command, bytes: &[u8]| load(command, bytes).err().unwrap().to_string();
    assert!(refusal("acyclic f", &both).contains("`Plan`, `Wins`; choose one with --sheet"));
    assert!(refusal("acyclic f sheet=x", &both).contains("there is no --sheet `x`"));
    assert!(refusal("acyclic f sheet=x", b"a b").contains("no workbook"));
    assert!(
        refusal("acyclic f", &workbook(&[("Big", &vec![b' '; 9 << 20])])).contains("--mem-limit")
    );
    let far =
        sheet(&[&["1", "2"], &["3", "4"]]).replace("C3", "XFD1048576").replace("B3", "A1048575");
    assert!(load("acyclic f", workbook(&[("Far", far.as_bytes())])).is_err());
}

#[test]
fn a_cell_means_what_the_spreadsheet_shows() {
    let plan = sheet(&[&["p", "d", "release"], &["1.1", "3.3", "7"], &["2.2", "9", "8"]]);
    let read = |from: &str, to: &str| {
        load("sequencing f", workbook(&[("Plan", plan.replace(from, to).as_bytes())]))
    };
    let same = |from, to, table| {
        let expected = load("sequencing f", table).unwrap().fingerprint();
        assert_eq!(read(from, to).unwrap().fingerprint(), expected, "{to}");
    };
    same("<v>3.3", "<f>1.1+2.2</f><v>3.3000000000000003", "p,d,release\n1.1,3.3,7\n2.2,9,8");
    let merged = r#"</row></sheetData><mergeCells><mergeCell ref="D3:D4"/></mergeCells>"#;
    let last_cell = r#"<c r="D4"><v>8</v></c></row></sheetData>"#;
    same(last_cell, merged, "p,d,release\n1.1,3.3,7\n2.2,9,7");
    for (from, to, words) in [
        ("<v>8</v>", "<f>D3+1</f>", "never"),
        ("><v>8</v>", r#" t="e"><v>#N/A</v>"#, "#N/A"),
        (last_cell, &merged.replace("D3:D4", "C4:D4"), "merged"),
    ] {
        let refusal = read(from, to).err().unwrap().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}

fn archive(files: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, content.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

const MATRIX: &str = "%%MatrixMarket matrix coordinate unsigned-integer general\n3 3 1\n1 3 4";

#[test]
fn an_archive_gives_the_matrix_that_is_named_after_its_folder() {
    let read = load("bandwidth f", archive(&[("m/m_b.mtx", "x"), ("m/m.mtx", MATRIX)])).unwrap();
    assert_eq!(
        (read.size(), read.reading.line().as_str()),
        (3, "mtx; ignored `m/m_b.mtx`; `m/m.mtx` of the archive")
    );
    assert!(load("bandwidth f", archive(&[("a.mtx", MATRIX), ("b.mtx", MATRIX)])).is_err());
}

#[test]
fn mutated_containers_are_refused_or_loaded() {
    let (mut random, jobs) = (fastrand::Rng::with_seed(9), jobs());
    for round in 0..1500 {
        let mut bytes = match round % 3 {
            0 => archive(&[("m/m.mtx", MATRIX)]),
            _ => workbook(&[("Plan", &crate::io::tests::mutated(&[&jobs], &mut random))]),
        };
        let place = random.usize(..bytes.len().min(700));
        bytes[place] ^= random.u8(..) * u8::from(round % 3 < 2);
        bytes.truncate(if round % 7 == 0 { 2 * place } else { usize::MAX });
        let loaded = load(["bandwidth f", "sequencing f"][(round % 3).min(1)], bytes);
        assert!(matches!(loaded, Ok(_) | Err(Error::Input { .. })), "{round}");
    }
}
